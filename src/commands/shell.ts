import { launch } from "../launch/launch.ts";
import type { Command } from "./command.ts";

export const run: Command = ({ flags }, host) =>
  launch(host, flags, {
    mode: flags.admin ? "admin" : "shell",
    command: () => ["zsh"],
    around(_intent, _setting, runShell) {
      if (flags.admin) {
        host.terminal.note(
          "You are root. Changes to the system end with the sandbox; `packages` in .asylum last.",
        );
      }
      return runShell();
    },
  });
