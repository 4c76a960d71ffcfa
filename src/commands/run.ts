import { launch } from "../launch/launch.ts";
import type { Command } from "./command.ts";

export const run: Command = ({ flags, args }, host) => launch(host, flags, { mode: "run", args });
