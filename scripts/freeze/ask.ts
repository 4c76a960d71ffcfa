// Puts a question to a build: to a release when it is frozen, and to today's in the tests.

import assert from "node:assert/strict";
import { keysOf } from "./interface.ts";
import { inEachText, TIME } from "./placeholders.ts";
import type { World } from "./world.ts";

export interface Question {
  /** Its arguments. */
  asylum?: string[];
  /** Or a script for the host, which sets something up or looks at a result. */
  shell?: string;
  cwd?: string;
  env?: Record<string, string>;
  /** 0 by default. */
  status?: number;
  /** Words that its output has, and does not have. Names only, so that messages can be reworded. */
  says?: string[];
  omits?: string[];
  /** What to freeze of its stdout: all of it, the JSON's values, or only the JSON's keys. */
  keep?: "stdout" | "json" | "keys";
  /** That part, as the release printed it. */
  answer?: unknown;
}

/** Returns the part of the answer that is to be kept. */
export async function ask(world: World, question: Question): Promise<unknown> {
  const { asylum, shell = "", cwd, env, status = 0, says = [], omits = [], keep } = question;
  const command = asylum ? [...world.command, ...asylum] : ["sh", "-ec", shell];
  const { code, stdout, stderr } = await world.exec(command, { cwd, env });
  const output = stdout + stderr;
  const asked = asylum ? `asylum ${asylum.join(" ")}` : shell;
  assert.equal(code, status, `${asked}: exit ${code}, not ${status}\n${output}`);
  for (const words of says) assert.ok(output.includes(words), `${asked}: no "${words}"\n${output}`);
  for (const words of omits) assert.ok(!output.includes(words), `${asked}: "${words}"\n${output}`);
  // The next question must not race with the tidying after this one.
  await world.settled();

  if (keep === "stdout") return stdout;
  if (keep === "keys") return keysOf(JSON.parse(stdout));
  return keep && inEachText(JSON.parse(stdout), (text) => text.replace(TIME, "a time"));
}
