// Which images a config asks for. Every launch asks, so this makes no engine call.

import type { Config } from "../../../config/settings.ts";
import { UsageError } from "../../../host/errors.ts";
import { sha256, shortHash } from "../../../host/hash.ts";
import type { Host } from "../../../host/host.ts";
import { baseImageSpec, jdkName, TOOLCHAINS } from "./base.ts";
import { certificateFiles, trustedCertificates } from "./certificates.ts";
import type { ImageSpec, Step } from "./dockerfile.ts";
import packages from "./steps/packages.sh" with { type: "text" };
import { pinned, versionSteps } from "./versions.ts";

export interface Recipe {
  /** `image.name`. */
  name: string;
  /** What the sandbox runs: the project image if there is one, else the base. */
  tag: string;
  baseTag: string;
  base(): ImageSpec;
  project?: ImageSpec;
  buildNetwork?: string;
}

export async function imageRecipe(host: Host, config: Config): Promise<Recipe> {
  const { name, buildNetwork, caCertificates, extras } = config.image;
  const files = certificateFiles(host, caCertificates);
  const mirror = extras ? extrasMirror(host) : undefined;
  // Parsing a system's certificate store takes 7 ms, so the tag uses the files' hashes instead.
  const hashes = (await Promise.all(files.map(sha256))).sort().join();
  const baseTag = `${name}:${await shortHash(baseImageSpec(config.image, hashes, mirror))}`;
  const base = () => baseImageSpec(config.image, trustedCertificates(files), mirror);
  const recipe = { name, tag: baseTag, baseTag, base, buildNetwork };

  const steps = projectSteps(config);
  if (steps.length === 0) return recipe;
  const project = { from: baseTag, steps, files: {}, env: {} };
  return { ...recipe, tag: `${name}:proj-${await shortHash(project)}`, project };
}

/** No steps if the project needs only the base image. */
function projectSteps(config: Config): Step[] {
  const { apt, npm, pip, run } = config.packages;
  const needsPython = (pip.length > 0 || pinned(config).has("python")) &&
    !config.image.toolchains.includes("python");
  return [
    ...needsPython ? [TOOLCHAINS.python] : [],
    ...versionSteps(config),
    ...Object.entries({ apt, npm, pip }).filter(([, names]) => names.length > 0)
      .map(([kind, names]) => packagesStep(`packages.${kind}`, [kind, ...names])),
    ...run.map((line, index) => packagesStep(`packages.run, line ${index + 1}`, ["run", line])),
  ];
}

function packagesStep(title: string, args: string[]): Step {
  return { title, name: "packages", script: packages, args };
}

/** The variables of one session that the image's scripts read. */
export function imageVariables(config: Config): Record<string, string> {
  const java = pinned(config).get("java");
  return java === undefined ? {} : { ASYLUM_JAVA: jdkName(java) };
}

function extrasMirror(host: Host): string | undefined {
  const mirror = host.env.ASYLUM_EXTRAS_MIRROR;
  if (!mirror || /^https?:\/\/[^\s@]+$/.test(mirror)) return mirror;
  throw new UsageError(
    "ASYLUM_EXTRAS_MIRROR is not an http or https address without a login.",
    "Correct or unset it. A login would be kept in the image's history.",
  );
}
