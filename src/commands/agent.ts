// Plain `asylum`, with no command.

import { launch } from "../launch/launch.ts";
import type { Command } from "./command.ts";

export const run: Command = ({ flags, rest }, host) =>
  launch(host, flags, { mode: "agent", args: rest });
