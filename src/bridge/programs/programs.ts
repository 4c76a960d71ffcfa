// The programs through which a sandbox asks the host, for a back end to put on its PATH.

import { CLIPBOARD_PROGRAMS } from "../clipboard/programs.ts";
import open from "../browser/open.sh" with { type: "text" };
import common from "./common.sh" with { type: "text" };

/** Each program finds `common.sh` beside the folder that it really is in. */
export const BRIDGE_PROGRAMS = {
  "bridge/common.sh": common,
  ...CLIPBOARD_PROGRAMS,
  "bridge/bin/asylum-open": open,
  "bridge/bin/open": open,
  "bridge/bin/xdg-open": open,
};
