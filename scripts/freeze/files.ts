// Folders as plain data. Committed as they are, they would lose their modes, their empty folders,
// their pipes and their git repositories.

import { list } from "../../src/host/files.ts";
import { join } from "../../src/host/paths.ts";
import { must } from "../engine.ts";
import { inEachText, TIME } from "./placeholders.ts";

export interface Entry {
  /** In octal. */
  mode: string;
  /** Unset for a file, which has `text` or `base64`. */
  kind?: "folder" | "pipe";
  text?: string;
  base64?: string;
}

/** By path. */
export type Files = Record<string, Entry>;

/** Everything at and below `path`, which is relative to `base`. */
export function readFiles(base: string, path: string): Files {
  const info = Deno.lstatSync(join(base, path));
  const mode = (info.mode! & 0o777).toString(8);
  if (info.isFifo) return { [path]: { mode, kind: "pipe" } };
  if (info.isFile) return { [path]: { mode, ...contentOf(Deno.readFileSync(join(base, path))) } };
  if (!info.isDirectory) throw new Error(`${path} is a kind of file that cannot be frozen yet`);
  const names = list(join(base, path)).map(({ name }) => name).sort();
  const below = names.map((name) => readFiles(base, join(path, name)));
  return Object.assign({ [path]: { mode, kind: "folder" } }, ...below);
}

function contentOf(bytes: Uint8Array): Pick<Entry, "text" | "base64"> {
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  return /[\0\ufffd]/.test(text) ? { base64: bytes.toBase64() } : { text };
}

export async function writeFiles(base: string, files: Files): Promise<void> {
  for (const name of Object.keys(files).sort()) {
    const { mode, kind, text = "", base64 } = files[name]!;
    const path = join(base, name);
    if (kind === "folder") Deno.mkdirSync(path, { recursive: true });
    else if (kind === "pipe") await must(["mkfifo", path]);
    else if (base64) Deno.writeFileSync(path, Uint8Array.fromBase64(base64));
    else Deno.writeTextFileSync(path, text);
    Deno.chmodSync(path, parseInt(mode, 8));
  }
}

/** As if they had been frozen just now. Checkpoints expire, and a fixture must not. */
export function withFreshTimes(files: Files, frozenAt: string): Files {
  const age = Date.now() - Date.parse(frozenAt);
  const later = (time: string) => new Date(Date.parse(time) + age).toISOString();
  return inEachText(files, (text) => text.replace(TIME, later));
}
