// What each kind of version file says, as it is written there. Pure.

import { attempt } from "../../host/errors.ts";
import { parseTree } from "../files.ts";
import { child, children, type Tree } from "../formats/tree.ts";
import { LineError } from "../mistakes.ts";

export interface Pin {
  tool: string;
  text: string;
  line: number;
}

type Reader = (text: string) => Pin[] | Promise<Pin[]>;

/** The first that names a tool decides its version. mise's own files come in its own order. */
export const VERSION_FILES: Record<string, Reader> = {
  ".mise.local.toml": miseConfig,
  "mise.local.toml": miseConfig,
  ".mise.toml": miseConfig,
  "mise.toml": miseConfig,
  ".tool-versions": toolList,
  ".nvmrc": loneVersion("node"),
  ".node-version": loneVersion("node"),
  ".python-version": loneVersion("python"),
  ".java-version": loneVersion("java"),
  ".go-version": loneVersion("go"),
  "go.work": goModule,
  "go.mod": goModule,
  "rust-toolchain": (text) => text.includes("[") ? rustToolchain(text) : loneVersion("rust")(text),
  "rust-toolchain.toml": rustToolchain,
  "package.json": packageManager,
};

/** The lines that are left without their comments, as words without quotes. */
function linesOf(text: string, comment = /#.*/): { words: string[]; line: number }[] {
  return text.split("\n").flatMap((whole, index) => {
    const words = whole.replace(comment, "").match(/[^\s"'“”‘’]+/g);
    return words ? { words, line: index + 1 } : [];
  });
}

/** Of several versions, the first is the one in use. */
function toolList(text: string): Pin[] {
  return linesOf(text).map(({ words: [tool = "", text = ""], line }) => ({ tool, text, line }));
}

function loneVersion(tool: string): (text: string) => Pin[] {
  return (text) => {
    // An .nvmrc may also hold settings, as `key=value`.
    const found = linesOf(text).find(({ words }) => !/^\w+ ?=/.test(words.join(" ")));
    if (!found) return [];
    const [first = "", second = ""] = found.words;
    return [{ tool, text: /^[<>=^~]+$/.test(first) ? first + second : first, line: found.line }];
  };
}

/** Both directives give the oldest Go that will do, and `toolchain` is never the older. */
function goModule(text: string): Pin[] {
  const lines = linesOf(text, /\/\/.*/);
  for (const directive of ["toolchain", "go"]) {
    const found = lines.find(({ words }) => words[0] === directive && words[1] !== "default");
    if (!found) continue;
    // A release candidate, or a vendor's build like `go1.24.1-acme`, counts as its release.
    const version = (found.words[1] ?? "").replace(/^(?:go)?([\d.]+)(?:rc\d+|beta\d+|-.*)?$/, "$1");
    return [{ tool: "go", text: `>=${version}`, line: found.line }];
  }
  return [];
}

async function miseConfig(text: string): Promise<Pin[]> {
  if (!text.includes("tools")) return [];
  const tools = child(await parseTree({ name: "mise.toml" }, text), "tools");
  return children(tools).flatMap(({ name, value }) => {
    const first = value.kind === "list" ? value.items[0] : value;
    if (first?.kind !== "map") return pinOf(name, first);
    // Its other options, such as `postinstall`, are scripts and addresses.
    return pinOf(name, child(first, "version") ?? child(first, "prefix"));
  });
}

async function rustToolchain(text: string): Promise<Pin[]> {
  const tree = await parseTree({ name: "rust-toolchain.toml" }, text);
  return pinOf("rust", child(child(tree, "toolchain"), "channel"));
}

function pinOf(tool: string, tree?: Tree): Pin[] {
  return tree?.kind === "text" ? [{ tool, text: tree.text.trim(), line: tree.line }] : [];
}

function packageManager(text: string): Pin[] {
  const at = text.indexOf('"packageManager"');
  if (at < 0) return [];
  const line = text.slice(0, at).split("\n").length;
  const manifest = attempt(() => JSON.parse(text), SyntaxError);
  if (!manifest) throw new LineError(line, "the file is not valid JSON.", "Mend it.");
  const value: unknown = manifest.packageManager;
  if (typeof value !== "string") return [];
  // What follows a plus is a checksum for Corepack.
  const [, tool, version = ""] = value.trim().match(/^(npm|pnpm|yarn|bun)@([^+]*)/) ?? [];
  if (tool) return [{ tool, text: version, line }];
  throw new LineError(line, "packageManager is not understood.", "Write it like pnpm@9.15.0.");
}
