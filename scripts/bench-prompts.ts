// How long an agent's hook holds up a prompt, timed in the sandbox, beside `git status` on the host.

import { hookCommand } from "../src/agents/hooks.ts";
import { sleep } from "../src/host/process.ts";
import { table } from "../src/host/text.ts";
import { median, packRepository, SETTLED, time, writeProject } from "./bench-checkpoints.ts";
import type { prepareStage } from "./stage.ts";

const [FILES, ROUNDS, BUDGET_MS] = [5000, 15, 150];

export async function timeHook(agent: { run(script: string): Promise<string> }, step: string) {
  const timed = `began=$(date +%s%N); echo '{"prompt":"Go"}' | ${hookCommand(step)}`;
  return Number(await agent.run(`${timed}; echo $(($(date +%s%N) - began))`)) / 1e6;
}

export async function benchPrompts(
  stage: Awaited<ReturnType<typeof prepareStage>>,
): Promise<string> {
  await using world = await stage.World.create({ config: stage.OPEN_AGENTS });
  const paths = writeProject(world.project, FILES);
  const git = (...args: string[]) => world.git(args);
  await packRepository(git);
  const agent = await stage.openAgent(world);
  const edit = () =>
    paths.slice(0, 10).forEach((path) => Deno.writeTextFileSync(path, "//\n", { append: true }));
  const hook = (step: string) => timeHook(agent, step);

  const rounds: number[][] = [];
  for (let round = 0; round < ROUNDS; round++) {
    await sleep(SETTLED);
    const status = await time(() => git("--no-optional-locks", "status"));
    const unchanged = await hook("begin");
    edit();
    const end = await hook("end");
    edit();
    const edited = await hook("begin");
    await hook("end");
    rounds.push([unchanged, edited, end, status]);
  }
  const names = [
    "A prompt",
    "A prompt after 10 edits of yours",
    "The end of a turn with 10 edits",
    "git status",
  ];
  return table([
    [`At ${FILES} files`, "Median", "Slowest", "Budget"],
    ...names.map((name, column) => {
      const times = rounds.map((round) => round[column] ?? NaN);
      const verdict = `${BUDGET_MS} ms (${median(times) <= BUDGET_MS ? "met" : "MISSED"})`;
      const shown = [median(times), Math.max(...times)].map((ms) => `${ms.toFixed(0)} ms`);
      return [name, ...shown, name.startsWith("A prompt") ? verdict : ""];
    }),
  ]);
}
