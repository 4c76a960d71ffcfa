// Another tool named asylum keeps its config in the same files, in a format that overlaps ours.
// This takes its keys out of a file's tree, and restates those that have a meaning here. The schema
// then checks both parts, so a misspelt key of ours is still an error, on its own line. Pure.

import { attempt, UsageError } from "../host/errors.ts";
import { firstWords, inline, printableLine } from "../host/text.ts";
import { child, children, type Entry, isEmpty, type Tree } from "./formats/tree.ts";
import type { Origin, Setting } from "./layers.ts";
import { fold, LineError } from "./mistakes.ts";
import { TOOLCHAINS } from "./settings.ts";
import { parseSwitch } from "./values/units.ts";

/** Our key for each option of a kit. */
const KIT_OPTIONS: Record<string, Record<string, string>> = {
  apt: { packages: "packages.apt" },
  java: { "default-version": "versions.java" },
  node: {
    "packages": "packages.npm",
    "onboarding": "onboarding.npm",
    "shadow-node-modules": "features.shadow-node-modules",
  },
  python: { packages: "packages.pip" },
  shell: { build: "packages.run" },
  title: {
    "tab-title": "tab-title",
    "allow-agent-terminal-title": "features.allow-agent-terminal-title",
    "session-name": "features.session-name",
  },
};

const OPTIONAL_TOOLCHAINS = ["java", "python"];
const THEIR_AGENTS = ["claude", "gemini", "codex", "copilot", "opencode", "pi"];
/** Hints for file sharing, SELinux and propagation. The sandbox sees the same files without them. */
const MOUNT_HINT = /^(cached|delegated|consistent|z|r?(shared|slave|private))$/i;
const MOST_NAMED = 30;

const WHY = {
  docker: "it would weaken the sandbox. `docker: true` turns on an engine inside",
  agents: "your host's agent config is copied once for all projects, and never shared",
  hostVariables: 'write `NAME: "${HOST_NAME}"` under `env`',
  toolchain: "only the global file chooses what the image holds",
  disabled: "their kit is disabled",
  unknown: "there is no such kit here. `packages` installs tools",
  plain: "",
};

export interface Translation {
  /** The file without their keys. */
  own: Tree;
  /** Their keys as ours, on their lines. */
  mapped: Tree;
  /** What was mapped, but has no key of ours. */
  settings: Setting[];
  /** Empty if the file has nothing of theirs. It names keys only, and no lines, which move. */
  notice: string;
}

export function translate(tree: Tree, file: Origin): Translation {
  const mapped: Tree = { kind: "map", line: 1, entries: [] };
  const settings: Setting[] = [];
  const readAs: string[] = [];
  const unused: { key: string; why: string }[] = [];
  const ignore = (key: string, why = WHY.plain) => void unused.push({ key, why });

  function map(theirs: string, ours: string, { line, value }: Omit<Entry, "name">): void {
    const names = ours.split(".");
    let holder = mapped;
    for (const name of names.slice(0, -1)) {
      if (!child(holder, name)) children(holder).push({ name, line, value: emptyMap(line) });
      holder = child(holder, name)!;
    }
    children(holder).push({ name: names.at(-1)!, line, value });
    readAs.push(`${theirs} as ${ours}`);
  }

  function readKit(kit: Entry): { isOff: boolean } {
    const [name, key] = [fold(kit.name), `kits.${kit.name}`];
    const isOff = isDisabled(kit, key);
    if (name === "docker") {
      const off = { line: kit.line, value: textOn(kit.line, "false") };
      isOff ? map(`${key}.disabled`, "docker", off) : ignore(key, WHY.docker);
    } else if (!Object.hasOwn(KIT_OPTIONS, name)) {
      ignore(key, WHY.unknown);
    } else {
      if (isOff && !OPTIONAL_TOOLCHAINS.includes(name)) ignore(`${key}.disabled`);
      for (const option of children(kit.value)) {
        if (fold(option.name) === "disabled" || isEmpty(option.value)) continue;
        const known = Object.entries(KIT_OPTIONS[name]!);
        const [, ours] = known.find(([theirs]) => fold(theirs) === fold(option.name)) ?? [];
        if (ours && !isOff) map(`${key}.${option.name}`, ours, option);
        else ignore(`${key}.${option.name}`, isOff ? WHY.disabled : WHY.plain);
      }
    }
    return { isOff };
  }

  function readKits(entry: Entry): void {
    const off = kitsIn(entry).filter((kit) => readKit(kit).isOff)
      .filter(({ name }) => OPTIONAL_TOOLCHAINS.includes(fold(name)));
    const keys = off.map(({ name }) => `kits.${name}.disabled`);
    if (file.layer !== "global") return keys.forEach((key) => ignore(key, WHY.toolchain));
    if (off.length === 0) return;
    const { line } = off[0]!;
    const items = TOOLCHAINS.filter((name) => !off.some((kit) => fold(kit.name) === name))
      .map((name) => textOn(line, name));
    map(keys.join(" and "), "image.toolchains", { line, value: { kind: "list", line, items } });
  }

  function readDefaultResume({ line, value }: Entry): void {
    if (isEmpty(value)) return;
    const resumes = switchIn(value, "default-resume");
    const [key, origin] = [["default-resume"], { ...file, line }];
    settings.push({ key, isItem: false, value: resumes, written: String(resumes), origin });
    if (!resumes) readAs.push("default-resume: false as -n");
  }

  function withoutTheirOptions(agent: Entry): Entry[] {
    const [key, options] = [`agents.${agent.name}`, children(agent.value)];
    if (options.some(({ name }) => fold(name) === "command")) return [agent];
    const isBare = isEmpty(agent.value) || agent.value.kind === "map" && options.length === 0;
    if (isBare && THEIR_AGENTS.includes(agent.name.toLowerCase())) return ignore(key), [];
    const theirs = options.filter(isTheirAgentOption);
    if (theirs.length === 0) return [agent];
    for (const { name } of theirs) ignore(`${key}.${name}`, WHY.agents);
    const entries = options.filter((option) => !isTheirAgentOption(option));
    return entries.length > 0 ? [{ ...agent, value: { ...emptyMap(agent.line), entries } }] : [];
  }

  function withoutMountHints(volume: Tree): Tree {
    if (volume.kind === "list") return { ...volume, items: volume.items.map(withoutMountHints) };
    if (volume.kind !== "text") return volume;
    const parts = volume.text.trim().split(":");
    const isOption = (word: string) => /^r[ow]$/i.test(word) || MOUNT_HINT.test(word);
    const end = 1 + parts.findLastIndex((part, at) => at === 0 || !part.split(",").every(isOption));
    const options = parts.slice(end).flatMap((part) => part.split(","));
    const hints = options.filter((option) => MOUNT_HINT.test(option));
    for (const hint of hints) ignore(`the volume option ${hint}`);
    const modes = options.filter((option) => !MOUNT_HINT.test(option));
    return { ...volume, text: [...parts.slice(0, end), ...modes].join(":") };
  }

  /** What remains of a top-level entry. */
  function ownPart(entry: Entry): Tree | void {
    const { name, value } = entry;
    switch (fold(name)) {
      case "version":
        // Anything but a number is our `versions`, misspelt.
        return value.kind === "text" && /^\d[\d.]*$/.test(value.text.trim()) ? ignore(name) : value;
      case "versioncheckinterval":
        return ignore(name);
      case "envfromhost":
        return ignore(name, WHY.hostVariables);
      case "kits":
        return readKits(entry);
      case "defaultresume":
        return readDefaultResume(entry);
      case "volumes":
        return withoutMountHints(value);
      case "agents":
        if (value.kind !== "map") return value;
        return { ...value, entries: value.entries.flatMap(withoutTheirOptions) };
      default:
        return value;
    }
  }

  if (tree.kind !== "map") return { own: tree, mapped, settings, notice: "" };
  const entries = tree.entries.flatMap((entry) => {
    const value = ownPart(entry);
    return value ? { ...entry, value } : [];
  });
  const lines = [
    ...readAs.map((text) => `Read ${printableLine(text)}`),
    ...[...Map.groupBy(unused, ({ why }) => why)].map(([why, alike]) => {
      const keys = new Set(alike.map(({ key }) => printableLine(firstWords(key, 60))));
      return `No effect: ${inline([...keys], MOST_NAMED)}${why && ` (${why})`}`;
    }),
  ];
  const notice = lines.length === 0 ? "" : [
    `${file.name} has keys of the other tool named asylum. The file stays as it is.`,
    ...[...lines, ...dollarWarning(tree)].map((line) => `  ${line}`),
    "`asylum config` shows the result.",
  ].join("\n");
  return { own: { ...tree, entries }, mapped, settings, notice };
}

/** Their `env` is literal. */
function dollarWarning(tree: Tree): string[] {
  const env = children(tree).find(({ name }) => fold(name) === "env");
  const names = children(env?.value)
    .filter(({ value }) => value.kind === "text" && /\$[${]/.test(value.text))
    .map(({ name }) => `env.${printableLine(name)}`);
  if (names.length === 0) return [];
  return [`In ${inline(names, MOST_NAMED)}, \${NAME} is filled in here, and $$ stands for one $`];
}

/** Kits may also be a list of names. */
function kitsIn({ line, value }: Entry): Entry[] {
  if (value.kind === "map" || isEmpty(value)) return children(value);
  return (value.kind === "list" ? value.items : [value]).map((item) => {
    if (item.kind === "text" && /^[\w/-]+$/.test(item.text)) {
      return { name: item.text, line: item.line, value: emptyMap(item.line) };
    }
    throw new LineError(
      line,
      "kits: expected a kit's name on each line.",
      "Write lines like `java:`, with no dash before, and indent a kit's options under it.",
    );
  });
}

function isDisabled({ value }: Entry, key: string): boolean {
  if (isEmpty(value)) return false;
  if (value.kind !== "map") return !switchIn(value, key, "Write its options under it, or `{}`.");
  const disabled = value.entries.find(({ name }) => fold(name) === "disabled")?.value;
  return !!disabled && !isEmpty(disabled) && switchIn(disabled, `${key}.disabled`);
}

function switchIn(tree: Tree, key: string, nextStep = "Write true or false."): boolean {
  const text = tree.kind === "text" ? tree.text.trim() : "";
  const value = attempt(() => parseSwitch(text), UsageError);
  if (value !== undefined) return value;
  throw new LineError(tree.line, `${printableLine(key)}: this value has no meaning.`, nextStep);
}

/** Our own `config` names a folder. */
function isTheirAgentOption({ name, value }: Entry): boolean {
  if (fold(name) !== "config") return ["companions", "seed"].includes(fold(name));
  return value.kind === "text" && /^(shared|isolated|project)$/i.test(value.text.trim());
}

function emptyMap(line: number): Tree & { kind: "map" } {
  return { kind: "map", line, entries: [] };
}

function textOn(line: number, text: string): Tree {
  return { kind: "text", line, text, quoted: true };
}
