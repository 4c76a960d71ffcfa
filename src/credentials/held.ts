// Which credentials the running sandbox has been given, for `status`. Holds no value.

import * as v from "valibot";
import { join } from "../host/paths.ts";
import { StateFile } from "../host/state.ts";
import type { Project } from "../project/identity.ts";

const Held = v.object({
  name: v.string(),
  /** Where the broker sends it. One that is inside has none. */
  origins: v.array(v.string()),
});

export type Held = v.InferOutput<typeof Held>;

/** `startedAt` tells one sandbox of the project from the next. */
function heldFile({ stateDir }: Project) {
  const schema = v.object({ startedAt: v.string(), held: v.array(Held) });
  return new StateFile(join(stateDir, "credentials.json"), 1, schema);
}

export function readHeld(project: Project, startedAt: string): Held[] {
  const stored = heldFile(project).read();
  return stored?.startedAt === startedAt ? stored.held : [];
}

/** The caller holds the sandbox's lock. */
export function noteHeld(project: Project, startedAt: string, given: Held[]): void {
  if (given.length === 0) return;
  const before = readHeld(project, startedAt);
  const all = [...before, ...given.map(({ name, origins }) => ({ name, origins }))];
  const held = [...new Map(all.map((one) => [JSON.stringify(one), one])).values()];
  if (held.length > before.length) heldFile(project).write({ startedAt, held });
}
