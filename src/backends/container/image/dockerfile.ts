// Writes Dockerfiles that the legacy builder, BuildKit and Podman all take.

import type { Labels } from "../engine/labels.ts";

const STEPS = "/etc/asylum/steps";

/** One layer: a script from steps/, and what it is run with. */
export interface Step {
  /** What progress and errors call it. */
  title: string;
  /** The name of its script. */
  name: string;
  script: string;
  args?: string[];
  /** Other files that it needs, by their path in the image. */
  files?: Record<string, string>;
  env?: Record<string, string>;
  /** A build argument whose new value has the step run again. */
  refreshedBy?: string;
}

/** All that decides an image's contents. */
export interface ImageSpec {
  from: string;
  steps: Step[];
  /** Added after the steps, so that changing them runs none again. */
  files: Record<string, string>;
  env: Record<string, string>;
}

/** RUN in exec form: neither a shell nor the builder expands anything in the arguments. */
function runInstruction(step: Step): string {
  return `RUN ${JSON.stringify(["sh", `${STEPS}/${step.name}.sh`, ...step.args ?? []])}`;
}

export function stepFile(name: string, script: string): Record<string, string> {
  return { [`${STEPS}/${name}.sh`]: script };
}

/** The files of the build context by path, the Dockerfile among them. */
export function buildContext(
  spec: ImageSpec,
  labels: Labels,
): Record<string, string> & { Dockerfile: string } {
  const context: Record<string, string> = {};
  const copy = (folder: string, files: Record<string, string>) => {
    for (const [path, content] of Object.entries(files)) context[folder + path] = content;
    return Object.keys(files).length > 0 ? [`COPY ${folder}/ /`] : [];
  };
  const lines = [
    `FROM ${spec.from}`,
    "USER root",
    ...spec.steps.flatMap((step, index) => [
      // One COPY for steps that share a script, as an image can have only 127 layers.
      ...step.name === spec.steps[index - 1]?.name
        ? []
        : copy(step.name, { ...step.files, ...stepFile(step.name, step.script) }),
      ...assignments("ENV", step.env ?? {}),
      ...step.refreshedBy ? [`ARG ${step.refreshedBy}`] : [],
      runInstruction(step),
    ]),
    ...copy("files", spec.files),
    ...assignments("ENV", spec.env),
    // Last, because a label is part of the cache key of every layer after it.
    ...assignments("LABEL", labels),
  ];
  return { ...context, Dockerfile: `${lines.join("\n")}\n` };
}

function assignments(instruction: string, values: Record<string, string>): string[] {
  const pairs = Object.entries(values).map(([name, value]) => `${name}=${JSON.stringify(value)}`);
  return pairs.length > 0 ? [`${instruction} ${pairs.join(" ")}`] : [];
}
