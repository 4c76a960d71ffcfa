// The programs that paste inside.

import asylumPaste from "./asylum-paste.sh" with { type: "text" };
import image from "./image.sh" with { type: "text" };
import wlPaste from "./wl-paste.sh" with { type: "text" };
import xclip from "./xclip.sh" with { type: "text" };

export const CLIPBOARD_PROGRAMS = {
  "bridge/image.sh": image,
  "bridge/bin/asylum-paste": asylumPaste,
  "bridge/bin/wl-paste": wlPaste,
  "bridge/bin/xclip": xclip,
};
