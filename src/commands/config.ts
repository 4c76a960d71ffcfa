import type { ParsedArgs } from "../cli/args.ts";
import { findProjectFile } from "../config/files.ts";
import { keyOf, placeOf, type Setting, shownValue } from "../config/layers.ts";
import { loadConfig } from "../config/load.ts";
import { defaultConfig } from "../config/settings.ts";
import { approvalStatus } from "../config/trust/approvals.ts";
import { UsageError } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { join } from "../host/paths.ts";
import { table } from "../host/text.ts";
import { findProject, type Project } from "../project/identity.ts";
import type { Command } from "./command.ts";
import starter from "../config/starter.yaml" with { type: "text" };

export const run: Command = async (args, host) => {
  await (args.subcommand === "init" ? init : show)(args, host, await findProject(host));
};

async function show({ flags }: ParsedArgs, host: Host, project: Project): Promise<void> {
  const loaded = await loadConfig(host, project, flags);
  for (const notice of loaded.versionNotices) host.terminal.warn(notice);
  const { pending } = await approvalStatus(host, loaded);
  const unapproved = new Set(pending.flatMap(({ settings }) => settings));
  const needsApproval = [...new Set(pending.map(({ key }) => key))];
  const settings = withDefaults(loaded.settings);
  if (flags.json) {
    return host.terminal.printJson({
      project: project.root,
      files: loaded.files.map(({ layer, path }) => ({ layer, path })),
      settings: settings.map((setting) => ({
        key: keyOf(setting),
        value: jsonValue(setting),
        layer: setting.origin.layer,
        source: setting.origin.name,
        line: setting.origin.line ?? null,
        needsApproval: unapproved.has(setting),
      })),
      needsApproval,
    });
  }
  // The value comes last, since one long value would push every column after it off the screen.
  host.terminal.print(table([
    ["KEY", "SOURCE", "VALUE"],
    ...settings.map((setting) => [
      keyOf(setting),
      placeOf(setting.origin) + (unapproved.has(setting) ? " (unapproved)" : ""),
      shownValue(setting),
    ]),
  ]));
  if (pending.length > 0) {
    host.terminal.note(`A launch needs approval for: ${needsApproval.join(", ")}.`);
  }
}

function jsonValue(setting: Setting): boolean | string | string[] {
  if (typeof setting.value === "boolean") return setting.value;
  return setting.key[0] === "secrets" ? shownValue(setting) : setting.written;
}

function init({ flags }: ParsedArgs, { terminal }: Host, { root }: Project): void {
  const existing = findProjectFile(root, "project");
  if (existing) {
    throw new UsageError(
      `${existing.path} already exists.`,
      "Edit it, or remove it first. `asylum config` shows what it sets.",
    );
  }
  const path = join(root, ".asylum");
  if (flags.dryRun) return terminal.print(`Would write ${path}.`);
  Deno.writeTextFileSync(path, starter, { createNew: true });
  terminal.print(`Wrote ${path}. Every setting in it is commented out.`);
}

/** Sorted by key, with the default of each key that no layer sets. Lists keep their order. */
function withDefaults(settings: Setting[]): Setting[] {
  const keys = new Set(settings.map(keyOf));
  const defaults = defaultsIn(defaultConfig(), []).filter((setting) => !keys.has(keyOf(setting)));
  // A range of ports is many settings, but was written once.
  const entries = new Map(settings.map((s) => [JSON.stringify([s.key, s.written]), s]));
  return [...entries.values(), ...defaults].sort((a, b) => keyOf(a).localeCompare(keyOf(b), "en"));
}

function defaultsIn(value: unknown, key: string[]): Setting[] {
  if (typeof value === "object" && !Array.isArray(value)) {
    return Object.entries(value!).flatMap(([field, inner]) =>
      defaultsIn(inner, [...key, field.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)])
    );
  }
  if (Array.isArray(value) && value.length === 0) return [];
  const written = Array.isArray(value) ? value : String(value);
  return [{ key, isItem: false, value, written, origin: { layer: "default", name: "default" } }];
}
