import { launch } from "../launch/launch.ts";
import type { Command } from "./command.ts";

export const run: Command = ({ flags }, host) =>
  launch(host, flags, { mode: flags.admin ? "admin" : "shell" });
