// What it takes to put back each thing that the guard took, given the project as it is now.

import type { GitSetting } from "../git/config.ts";
import { attempt } from "../host/errors.ts";
import { lstat, realPath } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { dirname } from "../host/paths.ts";
import { formatBytes } from "../host/text.ts";
import type { Content } from "./entries.ts";
import { parseConfig } from "./git-config.ts";
import {
  contentAt,
  type Taken,
  type TakenFile,
  type TakenSetting,
  textOf,
  valuesByKey,
} from "./taken.ts";

type Verdict =
  | { action: "restore"; /** A setting's values that make way. */ replaces?: string[] }
  | { action: "in place" }
  /** `outdated`: something later stays instead. `blocked`: it cannot come back. */
  | { action: "outdated" | "blocked"; reason: string };

export type Step = Verdict & { taken: Taken };

/** Nothing comes back unseen, and nobody reads more than this. */
const MAX_SHOWN_BYTES = 256 * 1024;

/** Git uses every value of these, and only the last of most others. */
const ADDS_UP =
  /^(include(if\..*)?\.path|credential\.(.*\.)?helper|safe\.directory)$|\.((push)?insteadof|extraheader|(push)?url|pushoption|ignorerevsfile)$/;

export async function planRestore(host: Host, all: Taken[]): Promise<Step[]> {
  const steps: Step[] = [];
  for (const [path, group] of Map.groupBy(all, ({ path }) => path)) {
    const obstacle = obstacleAt(path);
    const present = obstacle ? undefined : contentAt(path, dirname(path));
    const hasSettings = group.some(({ kind }) => kind === "setting");
    const config = hasSettings && !obstacle ? await configAt(host, path) : undefined;
    const now = config && valuesByKey(config.settings);
    // One sweep can take a file or a key twice, if it is written again meanwhile.
    const subject = (taken: Taken) => taken.kind === "setting" ? taken.setting[0] : "";
    const last = new Map(group.map((taken) => [subject(taken), taken.kept]));
    const judge = (taken: Taken): Verdict => {
      if (taken.isRenamed) {
        return blocked(`it is now ${taken.kept}: look at it, and rename it back`);
      }
      if (obstacle) return blocked(obstacle);
      if (last.get(subject(taken)) !== taken.kept) return outdated("a later version was taken too");
      if (taken.kind === "file") return planFile(taken, present);
      return now ? planSetting(taken, now(taken.setting[0])) : blocked("git cannot read that file");
    };
    for (const taken of group) steps.push({ ...judge(taken), taken });
  }
  return steps;
}

const blocked = (reason: string): Verdict => ({ action: "blocked", reason });
const outdated = (reason: string): Verdict => ({ action: "outdated", reason });

function obstacleAt(path: string): string | undefined {
  const folder = attempt(() => realPath(dirname(path)));
  if (!folder) return "its folder is gone";
  if (folder !== dirname(path)) return "its folder is a link now, or lies behind one";
  return attempt(() => lstat(path))?.isDirectory ? "a folder is in its place" : undefined;
}

export interface Config {
  bytes: Uint8Array<ArrayBuffer>;
  mode: number;
  settings: GitSetting[];
}

/** A missing file is an empty config. Undefined for a link, or for what git rejects. */
export async function configAt(host: Host, path: string): Promise<Config | undefined> {
  const empty = { bytes: new Uint8Array(), mode: 0o644 };
  const content = lstat(path) ? contentAt(path, dirname(path)) : empty;
  if (!content || "link" in content) return undefined;
  const settings = await parseConfig(host, new TextDecoder().decode(content.bytes));
  return settings && { ...content, settings };
}

/** `now` is the values that the key has. */
export function planSetting({ setting, found, left }: TakenSetting, now: string[]): Verdict {
  const [key, value] = setting;
  if (now.includes(value)) return { action: "in place" };
  const addsUp = ADDS_UP.test(key);
  const others = now.filter((other) => !found.includes(other));
  const replaces = others.filter((other) => left?.includes(other) ?? !addsUp);
  if (addsUp || replaces.length === others.length) return { action: "restore", replaces };
  return outdated("it has been set since; unset it first to get this value");
}

function planFile({ content, remainder, kept }: TakenFile, present?: Content): Verdict {
  if (!content) return blocked(`${kept} cannot be read as a file`);
  if (present && isSameContent(content, present)) return { action: "in place" };
  if ("bytes" in content && content.bytes.length > MAX_SHOWN_BYTES) {
    return blocked(
      `${formatBytes(content.bytes.length)} is too much to show: copy ${kept} yourself`,
    );
  }
  // The old list of steps would repeat those that git has taken since.
  if (remainder !== undefined && remainder !== textOf(present)) return outdated("git has moved on");
  return { action: "restore" };
}

function isSameContent(a: Content, b: Content): boolean {
  if ("link" in a || "link" in b) return "link" in a && "link" in b && a.link === b.link;
  return a.bytes.toHex() === b.bytes.toHex() && !(a.mode & 0o111) === !(b.mode & 0o111);
}
