// What a project adds on top of the base image.

import type { Config } from "../../../config/settings.ts";
import { TOOLCHAINS } from "./base.ts";
import type { Step } from "./dockerfile.ts";
import { DEBIAN_JDKS, jdkName } from "./java.ts";
import miseJava from "./steps/mise-java.sh" with { type: "text" };
import packages from "./steps/packages.sh" with { type: "text" };

/** No steps if the project needs only the base image. */
export function projectSteps(config: Config): Step[] {
  const { apt, npm, pip, run } = config.packages;
  const needsPython = pip.length > 0 && !config.image.toolchains.includes("python");
  return [
    ...needsPython ? [TOOLCHAINS.python] : [],
    ...javaSteps(config),
    ...Object.entries({ apt, npm, pip }).filter(([, names]) => names.length > 0)
      .map(([kind, names]) => packagesStep(`packages.${kind}`, [kind, ...names])),
    ...run.map((line, index) => packagesStep(`packages.run, line ${index + 1}`, ["run", line])),
  ];
}

function packagesStep(title: string, args: string[]): Step {
  return { title, name: "packages", script: packages, args };
}

function javaSteps({ versions, image }: Config): Step[] {
  if (versions.java === undefined) return [];
  const jdk = jdkName(versions.java);
  const step = { title: `Java ${jdk}`, args: [jdk] };
  if (!DEBIAN_JDKS.includes(jdk)) return [{ ...step, name: "mise-java", script: miseJava }];
  return image.toolchains.includes("java") ? [] : [{ ...TOOLCHAINS.java, ...step }];
}
