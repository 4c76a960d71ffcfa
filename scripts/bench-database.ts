// What a large database costs: the time of a checkpoint after each change, and the store's size.

import { DatabaseSync } from "node:sqlite";
import { sleep } from "../src/host/process.ts";
import { formatBytes, table } from "../src/host/text.ts";
import { median, SETTLED } from "./bench-checkpoints.ts";
import { timeHook } from "./bench-prompts.ts";
import type { prepareStage } from "./stage.ts";

const [ROWS, CHANGES] = [50_000, 10];
/** Between an answer and the next prompt. The store is compacted in that time. */
const READING_MS = 5000;

export async function benchDatabase(stage: Awaited<ReturnType<typeof prepareStage>>) {
  await using world = await stage.World.create({ config: stage.OPEN_AGENTS });
  const db = new DatabaseSync(world.path("dev.db"));
  db.exec(`create table t (id integer primary key, v);
    with recursive n(i) as (select 1 union all select i + 1 from n where i < ${ROWS})
    insert into t select i, randomblob(1000) from n`);
  const agent = await stage.openAgent(world);
  const times: [number[], number[]] = [[], []];
  for (let change = 0; change < CHANGES; change++) {
    times[0].push(await timeHook(agent, "begin"));
    db.exec(`update t set v = randomblob(1000) where id % 1000 = ${change}`);
    // As the agent writes its answer.
    await sleep(SETTLED);
    times[1].push(await timeHook(agent, "end"));
    await sleep(READING_MS);
  }
  db.close();
  await agent.end();
  const { stdout } = await world.exec(["du", "-sk", world.stateDir]);
  return table([
    ["Database", "Hook, if unchanged", "Hook, if changed", `Store after ${CHANGES} such turns`],
    [
      formatBytes(Deno.statSync(world.path("dev.db")).size),
      ...times.map((column) => `${median(column).toFixed(0)} ms`),
      formatBytes(parseInt(stdout) * 1024),
    ],
  ]);
}
