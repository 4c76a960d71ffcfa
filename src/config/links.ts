// The agent can put a link in any folder that it can write, and so redirect a path through it.

import { attempt, UsageError } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import { isWithin, join } from "../host/paths.ts";
import { keyOf, placeOf, type Setting } from "./layers.ts";
import type { Volume } from "./settings.ts";

const LINK_LIMIT = 40;

interface Destination {
  /** With every link resolved, as far as the path exists. */
  real: string;
  /** Where each link that was followed on the way lies. */
  links: string[];
}

export function destinationOf(path: string): Destination {
  const names = path.split("/");
  const links: string[] = [];
  let real = "/";
  for (let name = names.shift(); name !== undefined; name = names.shift()) {
    const next = join(real, name);
    // The engine may be able to mount what this user cannot look into.
    if (!attempt(() => lstat(next), Deno.errors.PermissionDenied)?.isSymlink) {
      real = next;
      continue;
    }
    if (links.push(next) > LINK_LIMIT) {
      throw new UsageError(`${path} leads into a loop of links.`, "Mend the link, or remove it.");
    }
    const target = Deno.readLinkSync(next);
    if (target.startsWith("/")) real = "/";
    names.unshift(...target.split("/"));
  }
  return { real, links };
}

/** Resolves each volume's source once, so that the path that is approved is the one mounted. */
export function withRealSources(settings: Setting[], root: string): Setting[] {
  const resolved = new Map(
    settings.filter(isHostVolume).map((setting) => {
      const volume = setting.value as Volume;
      const { real, links } = destinationOf(volume.source);
      return [setting, { value: { ...volume, source: real }, links }];
    }),
  );
  const writable = [...resolved.values()].flatMap(({ value }) =>
    value.readOnly ? [] : value.source
  );
  const isWritable = (link: string) => [root, ...writable].some((to) => isWithin(to, link));
  return settings.map((setting) => {
    const { value, links } = resolved.get(setting) ?? {};
    return links ? { ...setting, value, isRedirected: links.some(isWritable) } : setting;
  });
}

function isHostVolume({ key, isItem, value }: Setting): boolean {
  return isItem && key.at(-1) === "volumes" && (value as Volume).source.startsWith("/");
}

/** An agent's config is copied with its links followed, so the sandbox must not choose them. */
export function checkAgentFolders(settings: Setting[], root: string): void {
  for (const setting of settings.filter(({ key }) => key[0] === "agents" && key[2] === "config")) {
    const { real, links } = destinationOf(setting.value as string);
    if (![real, ...links].some((path) => isWithin(root, path))) continue;
    throw new UsageError(
      `${placeOf(setting.origin)}: ${keyOf(setting)}: this folder is in the project.`,
      "Remove the key, since the sandbox has the project already; or name a folder like ~/.aider.",
    );
  }
}
