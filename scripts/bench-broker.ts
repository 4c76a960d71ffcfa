// What the broker adds to the first byte of an answer, on a connection that is open already.

import { table } from "../src/host/text.ts";
import { median } from "./bench-checkpoints.ts";
import type { prepareStage } from "./stage.ts";

const [REQUESTS, BUDGET_MS] = [200, 10];

/** The sizes of a request's body: none, and a conversation's. */
const BODIES = [0, 100_000];

/** Needs the full image, which trusts the test's server. */
export async function benchFirstByte(stage: Awaited<ReturnType<typeof prepareStage>>) {
  const env = { ...stage.FULL.env, ANTHROPIC_API_KEY: "sk-ant-dummy-for-the-benchmark" };
  await using world = await stage.World.create({ config: stage.FULL.config, env });
  await stage.startUpstream(world);

  const firstByte = async (mode: string, bytes: number) => {
    const script = `head -c ${bytes} /dev/zero >/tmp/body; sleep 2
      curl -fsS -H "x-api-key: $ANTHROPIC_API_KEY" --data-binary @/tmp/body -o '/tmp/answer' \\
        -w '%{time_total}\\n' 'https://api.anthropic.com/upload?[0-${REQUESTS}]'`;
    const seconds: string = await world.inside(script, ["--credentials", mode]);
    // Each answer is one byte. The first request opens the connection.
    return median(seconds.trim().split("\n").slice(1).map(Number)) * 1000;
  };
  const rows = [["First byte, warm", "Inside", "Outside", "Added", "Budget"]];
  for (const bytes of BODIES) {
    const [inside, outside] = [await firstByte("inside", bytes), await firstByte("outside", bytes)];
    const verdict = `${BUDGET_MS} ms (${outside - inside <= BUDGET_MS ? "met" : "MISSED"})`;
    const times = [inside, outside, outside - inside].map((ms) => `${ms.toFixed(1)} ms`);
    rows.push([`After ${bytes / 1000} kB sent`, ...times, verdict]);
  }
  return table(rows);
}
