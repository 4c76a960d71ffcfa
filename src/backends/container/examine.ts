// What only the engine can tell.

import { makeContainer } from "./engine/containers.ts";
import type { Connection } from "./engine/detect.ts";
import { invisibleFolder } from "./engine/failures.ts";
import { findImage } from "./engine/images.ts";
import { list } from "../../host/files.ts";
import { randomId } from "../../host/hash.ts";
import { abbreviateHome } from "../../host/paths.ts";
import { plural } from "../../host/text.ts";
import { describeImage } from "./image/build.ts";
import type { Intent } from "../../launch/context.ts";
import { labelsOf } from "../../session/record.ts";
import { type Finding, ok, warn } from "../../host/finding.ts";

const DAY = 24 * 60 * 60 * 1000;
/** The agents change weekly, and do not update themselves in a sandbox. */
const OLD_DAYS = 30;

export async function checkImage({ recipe }: Intent, { engine }: Connection): Promise<Finding[]> {
  const base = await describeImage(engine, recipe.baseTag);
  if (!base) {
    const fix = "The next launch builds it, which takes a few minutes.";
    return [warn("image", `${recipe.baseTag} is not built yet.`, fix)];
  }
  const days = Math.floor((Date.now() - base.created.getTime()) / DAY);
  const age = `${recipe.baseTag} was built ${days > 0 ? `${plural(days, "day")} ago` : "today"}.`;
  const image = days < OLD_DAYS
    ? ok("image", age)
    : warn("image", age, "`asylum --rebuild` brings in the newest agents.");
  if (base.missingExtras.length === 0) return [image];
  const missing = `These could not be downloaded: ${base.missingExtras.join(", ")}.`;
  const fix = "`asylum --rebuild` tries again, and `image.extras: false` goes without.";
  return [image, warn("extras", missing, fix)];
}

/**
 * Runs a script in a container that can read the project, which is its `$0`, and nothing else.
 * Returns what it prints, split at each NUL.
 */
async function probe(
  { host, project }: Intent,
  connection: Connection,
  image: string,
  script: string,
  args: string[] = [],
): Promise<string[]> {
  const printed = await makeContainer(connection, "run", {
    name: `asylum-probe-${randomId()}`,
    image,
    labels: await labelsOf(host, project, "probe"),
    entrypoint: "/bin/sh",
    args: ["-c", script, project.root, ...args],
    mounts: [{ kind: "bind", source: project.root, target: project.root, readOnly: true }],
    network: "none",
    capabilities: ["DAC_OVERRIDE"],
    sharesFiles: true,
    removeOnExit: true,
  });
  return printed.split("\0").filter(Boolean);
}

export async function checkVisibility(intent: Intent, connection: Connection): Promise<Finding[]> {
  const { host, project: { root }, recipe, config } = intent;
  for (const image of [recipe.baseTag, config.image.base]) {
    if (!await findImage(connection.engine, image)) continue;
    const seen = await probe(intent, connection, image, 'find "$0" -maxdepth 1 -printf "%P\\0"');
    const own = list(root);
    // An engine on another machine can have a folder of the same name.
    if (own.length > 0 && !own.some(({ name }) => seen.includes(name))) throw invisibleFolder(root);
    return [ok("project", `The engine sees ${abbreviateHome(host.home, root)}.`)];
  }
  const detail = "Whether the engine sees the project cannot be tried until it has an image.";
  return [warn("project", detail, "Launch once: a launch checks that too.")];
}

/** Those of `commands` that the sandbox does not have. Undefined if there is no telling. */
export async function missingCommands(
  intent: Intent,
  connection: Connection,
  commands: string[],
): Promise<string[] | undefined> {
  const script = 'cd "$0"; . /etc/asylum/env.sh; ' +
    'for name; do command -v -- "$name" >/dev/null || printf "%s\\0" "$name"; done';
  // The other checks say why: the image is not built, or the engine cannot see the project.
  return await probe(intent, connection, intent.recipe.tag, script, commands).catch(() =>
    undefined
  );
}
