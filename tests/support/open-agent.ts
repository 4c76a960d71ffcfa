// An agent that stays open: a shell that takes its commands from the test, and calls the real hook.

import assert from "node:assert/strict";
import { hookCommand } from "../../src/agents/hooks.ts";
import { shellQuote } from "../../src/host/text.ts";
import { until } from "./world.ts";

/** For a config. Two names, so that two can be told apart. */
export const OPEN_AGENTS = { agents: { one: { command: ["sh"] }, two: { command: ["sh"] } } };

export function hook(step, prompt) {
  const input = shellQuote(JSON.stringify({ prompt, hook_event_name: "Prompt" }));
  return `printf %s ${input} | ${hookCommand(step)}`;
}

export async function openAgent(world, name = "one", flags = []) {
  const session = world.start([...flags, "-a", name]);
  let count = 0;
  const agent = {
    ...session,
    /** Returns what the script printed. */
    async run(script) {
      const [start, mark] = [session.output().length, `DONE-${++count}\n`];
      await session.write(`{\n${script}\n} </dev/null; printf '${mark}'\n`);
      await until(script, () => session.output().includes(mark) || !session.running);
      assert.ok(session.running, session.output());
      return session.output().slice(start).replace(mark, "");
    },
    turn: (prompt, script) => agent.run([hook("begin", prompt), script, hook("end")].join("\n")),
  };
  await agent.run(hook("ready"));
  return agent;
}
