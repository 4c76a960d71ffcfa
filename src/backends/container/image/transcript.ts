// Follows a builder's output: where it is, and what to say if it fails.

import { readBuildLine } from "../engine/images.ts";
import type { Step } from "./dockerfile.ts";

const KEPT_LINES = 15;
// deno-lint-ignore no-control-regex
const COLOUR = /\x1b\[[\d;]*m/g;

/** A line fit for the log and the screen: no colour, and no password of a proxy. */
export function tidyLine(line: string): string {
  return line.replace(COLOUR, "").replace(/(:\/\/)[^\s/]+@/g, "$1***@").trimEnd();
}

export class Transcript {
  /** The step that is running, unless the builder is between steps. */
  step?: Step;
  /** The last lines that the current instruction printed. */
  tail: string[] = [];
  lastLayer?: string;
  private instruction = 0;
  private failed = false;

  /** The Dockerfile has one RUN for each step. */
  constructor(private steps: Step[], private dockerfile: string) {}

  get position(): string | undefined {
    const { step, steps } = this;
    return step && `[${steps.indexOf(step) + 1}/${steps.length}] ${step.title}`;
  }

  read(text: string): void {
    const line = readBuildLine(text);
    if (this.failed || line.kind === "chatter") return;
    if (line.kind === "layer") this.lastLayer = line.id;
    else if (line.kind === "instruction") this.enter(line.number, line.total);
    else if (line.kind === "verdict") this.failed = true;
    else this.tail = [...this.tail, line.text].slice(-KEPT_LINES);
  }

  private enter(number: number, total: number): void {
    // BuildKit repeats an instruction after a pause, and names cached ones in any order.
    if (number <= this.instruction) return;
    this.instruction = number;
    const all = this.dockerfile.trimEnd().split("\n");
    const counted = total === all.length
      ? all
      : all.filter((line) => /^(FROM|COPY|RUN)/.test(line));
    const isRun = counted.slice(0, number).map((line) => line.startsWith("RUN"));
    this.step = isRun.at(-1) ? this.steps[isRun.filter(Boolean).length - 1] : undefined;
    this.tail = [];
  }
}

const UNTRUSTED = /certificate (problem|verif)|self.signed|issuer cert|UnknownIssuer|x509:/i;
export const NO_NETWORK =
  /could not (resolve|connect)|failure resolving|error sending request|EAI_AGAIN|ENOTFOUND|ECONNREFUSED|ETIMEDOUT/i;

/** `output` is the build's last lines. `step` is missing if the builder itself failed. */
export function advice(engineName: string, step: Step | undefined, output: string): string {
  if (/no space left on device|enough free space/i.test(output)) {
    return `Free some space (\`asylum cleanup\`, \`${engineName} system prune\`), then try again.`;
  }
  if (!step) return "Check `image.base` and `image.build-network` in the global config.";
  if (UNTRUSTED.test(output)) {
    return "If a proxy inspects TLS here, add its CA to `image.ca-certificates` in the global config.";
  }
  if (NO_NETWORK.test(output)) {
    return "Check the network. Behind a VPN or a proxy on localhost, set `image.build-network: host`.";
  }
  if (step.name === "packages") return "Correct `packages` in the config, then try again.";
  return "Try again: the build goes on from this step.";
}
