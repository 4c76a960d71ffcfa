// Changes the owner of root's files, from a fresh container: the sandbox may be gone, and its
// programs are whatever it has made of them.

import { lstat } from "../../host/files.ts";
import { randomId } from "../../host/hash.ts";
import { isWithin, rebase } from "../../host/paths.ts";
import type { Project } from "../../project/identity.ts";
import type { Claim } from "../backend.ts";
import type { SavedContainer } from "./context.ts";
import type { Engine } from "./engine/client.ts";
import { makeContainer } from "./engine/containers.ts";
import { askEngine } from "./engine/detect.ts";
import { labelsOf } from "./engine/labels.ts";
import script from "./guest/give-back.mjs" with { type: "text" };

export async function giveBack(
  engine: Engine,
  project: Project,
  { image, uid, gid }: SavedContainer,
  { folders, spared, from, until }: Claim,
): Promise<void> {
  // Not at their real paths, where a project could cover the programs that run here.
  const mounts = folders.map((source, index) => (
    { kind: "bind", source, target: `/asylum-files/${index}`, readOnly: false } as const
  ));
  const inodes = Object.fromEntries(mounts.map((m) => [m.target, lstat(m.source)?.ino]));
  const sparedInside = mounts.flatMap(({ source, target }) =>
    spared.filter((path) => isWithin(source, path)).map((path) => rebase(path, source, target))
  );
  const order = JSON.stringify({ inodes, uid, gid, from, until });
  await makeContainer(await askEngine(engine), "run", {
    name: `asylum-give-back-${randomId()}`,
    image,
    labels: await labelsOf(engine.host, project, "probe"),
    entrypoint: "/usr/local/bin/node",
    args: ["--input-type=module", "--eval", script, order, ...sparedInside],
    mounts,
    network: "none",
    // FOWNER lets the kernel take the set-id bits off any file as its owner changes.
    capabilities: ["CHOWN", "DAC_OVERRIDE", "FOWNER"],
    sharesFiles: true,
    removeOnExit: true,
  });
}
