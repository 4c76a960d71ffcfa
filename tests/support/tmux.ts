// A real terminal, in a tmux server of the test's own.

import { join } from "node:path";
import { randomId } from "../../src/host/hash.ts";
import { shellQuote } from "../../src/host/text.ts";
import { succeeded, until } from "./world.ts";

/** `await using terminal = await openTerminal(world, args)` runs asylum with `args` in it. */
export async function openTerminal(
  world,
  args,
  { env = {}, cwd = ".", columns = 120, rows = 40 } = {},
) {
  const socket = join(world.dir, `tmux-${randomId()}`);
  const tmux = (...words) =>
    world.exec(["tmux", "-u", "-f", "/dev/null", "-S", socket, ...words], { cwd });
  const variables = Object.entries(env).map((pair) => pair.join("="));
  const command = ["env", ...variables, ...world.command, ...args].map(shellQuote).join(" ");
  // The trap keeps this shell alive through a Ctrl-C, to report the exit status.
  const script = `trap : INT; ${command}; echo "[exit $?]"; exec cat`;
  succeeded(
    await tmux("new-session", "-d", "-x", `${columns}`, "-y", `${rows}`, "sh", "-c", script),
  );

  const screen = async () => succeeded(await tmux("capture-pane", "-pJ", "-S", "-500"));
  async function waitFor(pattern, seconds = 90) {
    let last = "";
    try {
      return await until(`${pattern}`, async () => (last = await screen()).match(pattern), seconds);
    } catch (error) {
      error.message += `\nThe screen:\n${last.trimEnd()}`;
      throw error;
    }
  }
  return {
    screen,
    /** Returns the match. */
    waitFor,
    /** Named keys, such as Enter or C-c. */
    press: async (...keys) => succeeded(await tmux("send-keys", ...keys)),
    type: async (text) => succeeded(await tmux("send-keys", "-l", "--", text)),
    /** As a terminal pastes, which a program can tell from typing. */
    paste: async (text) =>
      succeeded(await tmux("set-buffer", "--", text, ";", "paste-buffer", "-p")),
    async enter(line) {
      await this.type(line);
      await this.press("Enter");
    },
    resize: async (x, y) => succeeded(await tmux("resize-window", "-x", `${x}`, "-y", `${y}`)),
    title: async () => succeeded(await tmux("display-message", "-p", "#{pane_title}")).trim(),
    exitCode: async () => Number((await waitFor(/\[exit (\d+)\]/))[1]),
    close: () => tmux("kill-server"),
    [Symbol.asyncDispose]: () => tmux("kill-server"),
  };
}
