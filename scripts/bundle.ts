// Builds dist/asylum.js: one file, assets inside, for `deno run -A --no-config`.

import { SourceMap } from "node:module";
import { fileURLToPath } from "node:url";
import type { Build } from "../src/host/build.ts";
import { remove, writeAtomically } from "../src/host/files.ts";
import { dirname, join } from "../src/host/paths.ts";
import { run } from "../src/host/process.ts";
import { lostDisposals } from "./disposals.ts";
import { withEagerFunctions } from "./eager.ts";
import { loadedWith } from "./imports.ts";

export const ROOT = join(fileURLToPath(new URL("..", import.meta.url)));
export const BUNDLE = join(ROOT, "dist/asylum.js");

// An ES module bundle hoists every `node:` import to its top, where they cost 65 ms on each start.
// CommonJS keeps each beside the code that needs it, so only that code pays.
const FLAGS = ["--format=cjs", "--platform=browser", "--external=node:*", "--minify", "--quiet"];

/**
 * A plain launch needs none of these. Each in a function of its own, they are not even defined.
 * Deno still reads them on each start, so the largest give only the exports that are used.
 */
const SELDOM_USED = {
  "@clack/prompts": "{ confirm, password }",
  "age-encryption": "{ armor, Decrypter, Encrypter, generateX25519Identity, identityToRecipient }",
  "commander": "*",
  "smol-toml": "{ parse, stringify, TomlError }",
  "yaml": "*",
};

const REQUIRE = `const loaded = {};
function require(name) {
  if (name.startsWith("node:")) return process.getBuiltinModule(name);
  if (!loaded[name]) libraries[name](loaded[name] = {});
  return loaded[name].exports;
}`;

async function denoBundle(...args: string[]): Promise<string> {
  const command = ["bundle", "--config=deno.json", ...FLAGS, ...args];
  const { ok, stdout, stderr } = await run(Deno.execPath(), command, { cwd: ROOT });
  if (!ok) throw new Error(`deno bundle failed:\n${stderr}`);
  return stdout;
}

async function ownCode(): Promise<string> {
  const externals = Object.keys(SELDOM_USED).map((name) => `--external=${name}`);
  const output = await denoBundle(...externals, "--sourcemap=inline", "main.ts");
  const [code = "", encoded = ""] = output.split(/^\/\/# sourceMappingURL=.*,/m);
  const map = new SourceMap(JSON.parse(new TextDecoder().decode(Uint8Array.fromBase64(encoded))));
  const lost = lostDisposals(code, map);
  if (lost.length > 0) {
    throw new Error(
      `The minifier drops the \`using\` at ${lost.join(", ")}. Read its variable twice, or later.`,
    );
  }
  // Deno reads the whole code cache at each start, so it holds only what every launch loads.
  const eager = loadedWith(ROOT, "src/launch/launch.ts").union(loadedWith(ROOT, "main.ts"));
  return withEagerFunctions(code, (line, column) => {
    const entry = map.findEntry(line, column);
    if (!("originalSource" in entry)) return false;
    // Every launch runs most of that library too.
    return eager.has(entry.originalSource) || entry.originalSource.includes("/ignore/");
  });
}

async function library([name, exports]: [string, string]): Promise<string> {
  const entry = Deno.makeTempFileSync({ suffix: ".js" });
  try {
    Deno.writeTextFileSync(entry, `export ${exports} from "${name}";`);
    return `"${name}"(module) {\n${await denoBundle(entry)}},`;
  } finally {
    remove(entry);
  }
}

export async function bundle(output: string, build: Build): Promise<void> {
  const own = await ownCode();
  const libraries = await Promise.all(Object.entries(SELDOM_USED).map(library));
  const text = [
    "#!/usr/bin/env -S deno run -A --no-config",
    `const ASYLUM_BUILD = ${JSON.stringify(build)};`,
    `const libraries = {\n${libraries.join("\n")}\n};`,
    REQUIRE,
    // The `ignore` library looks for Node's `process`, which is slow to load. Here it finds none.
    `(function (process) {\n${own}})();\n`,
  ].join("\n");
  Deno.mkdirSync(dirname(output), { recursive: true });
  writeAtomically(output, asAscii(text), 0o755);
}

/** One character outside ASCII has the whole source decoded, and kept at two bytes each. */
function asAscii(code: string): string {
  const escape = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return code.replace(/[\x80-\uffff]/g, escape);
}

if (import.meta.main) {
  await bundle(BUNDLE, { version: "0.0.0-local" });
  console.log(BUNDLE);
}
