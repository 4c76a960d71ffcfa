// The steps that install a project's `versions`, and what they could not install.

import * as v from "valibot";
import type { Config } from "../../../config/settings.ts";
import { SYSTEM } from "../../../config/values/versions.ts";
import { StateFile } from "../../../host/state.ts";
import { printableLine } from "../../../host/text.ts";
import type { Engine } from "../engine/client.ts";
import { readImageFile } from "../engine/images.ts";
import { DEBIAN_JDKS, jdkName, TOOLCHAINS } from "./base.ts";
import { type Step, stepFile } from "./dockerfile.ts";
import miseJava from "./steps/mise-java.sh" with { type: "text" };
import version from "./steps/version.sh" with { type: "text" };
import common from "./steps/version-common.sh" with { type: "text" };
import debian from "./steps/version-debian.sh" with { type: "text" };
import npm from "./steps/version-npm.sh" with { type: "text" };
import { imagesPath } from "./store.ts";
import { NO_NETWORK } from "./transcript.ts";

/** The large ones, which projects can then share. Node is before the npm that replaces its own. */
const FIRST = ["rust", "go", "python", "node"];

/** The tools that the project's image must have, by name. */
export function pinned({ versions }: Config): Map<string, string> {
  return new Map(Object.entries(versions).filter(([, wanted]) => wanted && wanted !== SYSTEM));
}

export function versionSteps(config: Config): Step[] {
  const tools = pinned(config);
  const files = {
    ...stepFile("version-common", common),
    ...stepFile("version-debian", debian),
    ...stepFile("version-npm", npm),
  };
  const names = new Set([...FIRST.filter((tool) => tools.has(tool)), ...[...tools.keys()].sort()]);
  names.delete("java");
  return [
    ...javaSteps(tools.get("java"), config),
    ...[...names].map((tool) => {
      const args = [tool, tools.get(tool)!];
      return { title: args.join(" "), name: "version", script: version, args, files };
    }),
  ];
}

function javaSteps(wanted: string | undefined, { image }: Config): Step[] {
  if (wanted === undefined) return [];
  const jdk = jdkName(wanted);
  const step = { title: `Java ${jdk}`, args: [jdk] };
  if (DEBIAN_JDKS.includes(jdk)) {
    return image.toolchains.includes("java") ? [] : [{ ...TOOLCHAINS.java, ...step }];
  }
  const files = stepFile("version-common", common);
  return [{ ...step, name: "mise-java", script: miseJava, files }];
}

/** Kept on the host, because asking the image takes as long as a start. */
export function unmetFile({ host }: Engine, tag: string) {
  const path = imagesPath(host, `${encodeURIComponent(tag)}.unmet.json`);
  return new StateFile(path, 1, v.object({ text: v.string() }));
}

/** A sentence for each version that the image lacks. It must have been built. */
export async function unmetVersions(engine: Engine, tag: string, steps: Step[] = []) {
  if (!steps.some(({ script }) => script === version || script === miseJava)) return [];
  const file = unmetFile(engine, tag);
  let text = file.read()?.text;
  if (text === undefined) {
    text = await readImageFile(engine, tag, "/etc/asylum/unmet");
    file.write({ text });
  }
  return text.split("\n").filter(Boolean).map(describeUnmet);
}

export const UNMET_FIX =
  "Check the version and the network, then `asylum --rebuild` tries again. " +
  "`versions` in .asylum.local chooses another.";

/** `line` is as steps/version-common.sh writes it. */
export function describeUnmet(line: string): string {
  const [tool, wanted, instead, error = ""] = line.split("\t").map(printableLine);
  const reason = NO_NETWORK.test(error) || error.includes("git ls-remote")
    ? "its download site is out of reach"
    : error.replace(/^mise ERROR (Failed to install \S+: )?/, "").slice(0, 200);
  const result = instead ? `The sandbox has ${tool} ${instead}.` : "The sandbox goes without.";
  return `${tool} ${wanted} could not be installed: ${reason}. ${result}`;
}
