// The programs through which a sandbox asks the host, for a back end to install.

import open from "./browser/open.sh" with { type: "text" };
import client from "./client.sh" with { type: "text" };
import asylumPaste from "./clipboard/asylum-paste.sh" with { type: "text" };
import image from "./clipboard/image.sh" with { type: "text" };
import wlPaste from "./clipboard/wl-paste.sh" with { type: "text" };
import xclip from "./clipboard/xclip.sh" with { type: "text" };

/** For /usr/local/bin. */
export const BRIDGE_PROGRAMS = {
  "asylum-open": open,
  "open": open,
  "xdg-open": open,
  "asylum-paste": asylumPaste,
  "wl-paste": wlPaste,
  "xclip": xclip,
};

/** What they and the agents' hooks source, under /etc. */
export const BRIDGE_FILES = { "asylum/bridge.sh": client, "asylum/paste.sh": image };
