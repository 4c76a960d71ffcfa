// A value from `${NAME}` must show in no engine call and not in `inspect`. So a service that has
// one starts as a shell, which waits to be handed its real start through stdin and memory.

import { type Outcome, SHELL } from "../../../host/process.ts";
import { shellQuote } from "../../../host/text.ts";
import type { Engine } from "../engine/client.ts";
import { execute } from "../engine/containers.ts";
import { exportStatements } from "../guest/env-file.ts";

const FILE = "/dev/shm/.asylum-start";

export const AWAIT_HANDOVER = {
  entrypoint: SHELL,
  args: ["-c", `until [ -e ${FILE}-sent ]; do sleep 0.05; done; . ${FILE}`],
};

export function handOver(engine: Engine, container: string, input: string): Promise<Outcome> {
  const receive = `umask 077 && cat >${FILE} && : >${FILE}-sent`;
  return execute(engine, container, [SHELL, "-c", receive], input);
}

/** A script that becomes `argv`, with `env` added. */
export function startScript(env: Record<string, string>, argv: string[]): string {
  // No shell can export a name like `discovery.type`.
  const { exported = [], others = [] } = Object.groupBy(
    Object.entries(env),
    ([name]) => /^\w+$/.test(name) ? "exported" : "others",
  );
  const prefix = others.length > 0 ? ["env", ...others.map((pair) => pair.join("="))] : [];
  const command = [...prefix, ...argv].map(shellQuote).join(" ");
  return [...exportStatements(Object.fromEntries(exported)), `exec ${command}\n`].join("\n");
}
