// The paths that a project's links and local dependencies lead to.

import { attempt } from "../host/errors.ts";
import { lstat, readText } from "../host/files.ts";
import { parseJson } from "../host/state.ts";
import { ancestry, dirname, isWithin, join } from "../host/paths.ts";
import type { PackageScan } from "./packages.ts";

/** Of links, and of dependencies. */
const MOST_PATHS = 1000;
const MOST_MANIFESTS = 500;
const MANIFEST_LIMIT = 128 * 1024;

/** Build tools point these at their own stores, and make them anew. */
const BUILD_OUTPUT = /(^|\/)(bazel-[^/]+|result(-\w+)?)$/;

export interface Reference {
  /** The link or the manifest, relative to the root. */
  file: string;
  /** As written, and so relative to the folder of `file` unless it is absolute. */
  path: string;
  isLink: boolean;
}

/** Reads only what the scan has found already. */
export function referencesIn(root: string, scan: PackageScan): Reference[] {
  const links = scan.links.slice(0, MOST_PATHS).flatMap((file) => {
    const path = attempt(() => Deno.readLinkSync(join(root, file)));
    return path && !BUILD_OUTPUT.test(file) ? { file, path, isLink: true } : [];
  });
  const manifests = [
    ...scan.folders.map((folder) => ({ folder, name: "package.json" })),
    ...scan.manifests.filter(({ name }) => Object.hasOwn(READERS, name)).slice(0, MOST_MANIFESTS),
  ];
  const dependencies = manifests.values().flatMap(({ folder, name }) => {
    const file = join(folder, name);
    const text = attempt(() => readText(join(root, file), { within: root, limit: MANIFEST_LIMIT }));
    return localDependencies(name, text ?? "").map((path) => ({ file, path, isLink: false }));
  });
  return [...links, ...dependencies.take(MOST_PATHS)];
}

/** Such a folder may have any name, and its links lead to the host's Python. */
export function isInVirtualEnvironment(root: string, file: string): boolean {
  return ancestry(dirname(join(root, file))).some((folder) =>
    isWithin(root, folder) &&
    ["pyvenv.cfg", "conda-meta"].some((mark) => attempt(() => lstat(join(folder, mark))))
  );
}

/** The paths that a manifest of this name takes packages from. */
export function localDependencies(name: string, text: string): string[] {
  return READERS[name]?.(text) ?? [];
}

const captures = (pattern: RegExp, comment: RegExp) => (text: string) =>
  [...text.replace(comment, "").matchAll(pattern)].flatMap((match) =>
    match.slice(1).find(Boolean) ?? []
  );

const tomlPaths = captures(/\bpath[ \t]*=[ \t]*(?:"([^"\n]+)"|'([^'\n]+)')/g, /(^|[ \t])#.*/gm);

const READERS: Record<string, (text: string) => string[]> = {
  "package.json": nodePaths,
  "Cargo.toml": tomlPaths,
  "pyproject.toml": tomlPaths,
  "Pipfile": tomlPaths,
  "go.mod": captures(/=>[ \t]*(?:"([./][^"\n]*)"|([./]\S*))/g, /\/\/.*/g),
  "requirements.txt": captures(/^(?:(?:-e|--editable)[ =]+)?(?:file:)?([./][^\s[;]*)/gm, /#.*/g),
};

function nodePaths(text: string): string[] {
  const manifest = Object(parseJson(text));
  return ["dependencies", "devDependencies", "optionalDependencies", "overrides", "resolutions"]
    .flatMap((key) => Object.values(Object(manifest[key])))
    .flatMap((spec) => {
      if (typeof spec !== "string") return [];
      return spec.match(/^(?:(?:file|link|portal):|(?=\.\.|~?\/))(.+)/)?.[1] ?? [];
    });
}
