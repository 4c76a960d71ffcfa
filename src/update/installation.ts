// Which file is running, and whether it is asylum's to replace.

import { Failure } from "../host/errors.ts";
import { lstat, realPathSoFar } from "../host/files.ts";
import { ancestry, basename, dirname, join } from "../host/paths.ts";
import { selfCommand } from "../host/process.ts";
import { shellQuote } from "../host/text.ts";
import { EXECUTABLES, PORTABLE } from "./manifest.ts";

export interface Installation {
  /** A real path: a link to the command stays a link. */
  path: string;
  /** The name of the release file that replaces it: an executable, or the portable script. */
  file: string;
}

const PACKAGE_MANAGERS: [folder: RegExp, name: string, advice: string][] = [
  [/\/(Cellar|Caskroom)\//, "Homebrew", "Run `brew upgrade asylum`."],
  [/^\/nix\/store\//, "Nix", "Update it in your Nix profile or configuration."],
  [/^\/snap\//, "snap", "Run `snap refresh asylum`."],
  [/^\/opt\/local\//, "MacPorts", "Run `port upgrade asylum`."],
  [/\/mise\/installs\//, "mise", "Run `mise upgrade`."],
  [/\/\.?asdf\/installs\//, "asdf", "Run `asdf install asylum latest`."],
  [/\/node_modules\//, "a Node package manager", "Update it with the one that installed it."],
  [
    /^(\/usr)?\/(s?bin|lib(64|exec)?|share)\//,
    "the system's package manager",
    "Update it with that (apt, dnf, pacman or the like).",
  ],
];

export function runningInstallation(): Installation {
  const { standalone, target } = Deno.build;
  // The last word is asylum's own file, whether or not a Deno comes before it.
  const path = realPathSoFar(selfCommand().at(-1) ?? Deno.execPath());
  return { path, file: standalone ? EXECUTABLES[target] ?? `asylum-${target}` : PORTABLE };
}

/** The failure to report if a package manager or a source checkout owns the file at `path`. */
export function otherOwner(path: string): Failure | undefined {
  const checkout = sourceCheckoutOf(path);
  if (checkout) {
    return new Failure(
      `This asylum runs from the source checkout ${checkout}.`,
      `Run \`git -C ${shellQuote(checkout)} pull\`, and build it again if you run a build.`,
    );
  }
  const [, name, advice] = PACKAGE_MANAGERS.find(([folder]) => folder.test(path)) ?? [];
  return advice ? new Failure(`${path} was installed by ${name}.`, advice) : undefined;
}

/** Goes by asylum's own files, not by `.git`: many a home folder is a repository. */
function sourceCheckoutOf(path: string): string | undefined {
  const builds = ancestry(path).filter((folder) => basename(folder) === "dist");
  return [path, ...builds].map(dirname).find((root) =>
    lstat(join(root, "src/commands/self-update.ts"))
  );
}
