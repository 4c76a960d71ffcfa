// Keeps imports pointing down, with no cycle, and each back end behind its seam.

import { list, readText } from "../src/host/files.ts";
import { dirname, join } from "../src/host/paths.ts";

/** The folders of src/, lowest first. Each may import itself and those before it. */
const LAYERS = [
  ...["host", "git", "project", "cli", "config", "agents", "plan", "network", "credentials"],
  ...["bridge", "guard", "checkpoints", "branches", "backends", "session", "onboarding", "launch"],
  ...["doctor", "update", "commands"],
];

const SEAM = ["src/backends/backend.ts", "src/backends/select.ts"];

/** What each file imports, types and `import()` included, by paths from the repository's root. */
export type Imports = Map<string, string[]>;

export function readImports(root: string, folder = "src"): Imports {
  return new Map(
    list(join(root, folder)).flatMap(({ name, isDirectory }) => {
      const path = join(folder, name);
      if (isDirectory) return [...readImports(root, path)];
      return name.endsWith(".ts")
        ? [[path, importsIn(path, readText(join(root, path)) ?? "")]]
        : [];
    }),
  );
}

export function importsIn(path: string, text: string): string[] {
  return [...text.matchAll(/\b(?:from |import\s*\(?\s*)"(\.[^"]+\.ts)"/g)]
    .map(([, target = ""]) => join(dirname(path), target));
}

/** The files whose code runs when `path` is loaded: not those behind `import()`, or only types. */
export function loadedWith(root: string, path: string): Set<string> {
  const files = new Set([path]);
  // The loop sees what it adds.
  for (const file of files) {
    const text = (readText(join(root, file)) ?? "").replace(/\bimport(\s*\(| type )[^;]*/g, "");
    for (const target of importsIn(file, text)) files.add(target);
  }
  return files;
}

export function importProblems(imports: Imports): string[] {
  const misplaced = [...imports].flatMap(([from, targets]) =>
    targets.flatMap((to) => {
      const problem = problemWith(from, to);
      return problem ? `${from} imports ${to}, ${problem}.` : [];
    })
  );
  return [...misplaced, ...cyclesIn(imports).map((cycle) => `A cycle: ${cycle.join(" -> ")}`)];
}

function problemWith(from: string, to: string): string | undefined {
  const [upper = -1, lower = -1] = [from, to].map((path) => LAYERS.indexOf(path.split("/")[1]!));
  if (upper < 0 || lower < 0) return "but one of them is in no layer of scripts/imports.ts";
  if (lower > upper) return "which is in a higher layer";
  const backend = to.match(/^src\/backends\/\w+\//)?.[0];
  if (backend && !from.startsWith(backend) && from !== "src/backends/select.ts") {
    return `which is behind the seam: use ${SEAM.join(" or ")}`;
  }
  return undefined;
}

function cyclesIn(imports: Imports): string[][] {
  const done = new Set<string>();
  function visit(path: string, trail: string[]): string[][] {
    if (trail.includes(path)) return [[...trail.slice(trail.indexOf(path)), path]];
    if (done.has(path)) return [];
    done.add(path);
    return [...new Set(imports.get(path))].flatMap((next) => visit(next, [...trail, path]));
  }
  return [...imports.keys()].flatMap((path) => visit(path, []));
}
