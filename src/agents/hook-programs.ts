// What a hook's command line needs in order to run. Pure. It reads only as far as it is sure,
// because a false alarm costs more than a missed one.

import type { Variables } from "../host/host.ts";
import { basename, resolve } from "../host/paths.ts";

const MOST_CHARACTERS = 4000;
const MOST_PROGRAMS = 10;

const TOKEN = /\d*[<>]+&?|&>+|[;&|\n()]+|(?:\\.|"(?:\\.|[^"\\])*"|'[^']*'|[^\s;&|()<>"'\\])+/g;
const PART = /\\(.)|"((?:\\.|[^"\\])*)"|'([^']*)'|([^"'\\]+)/g;

/** What follows one of these may run only if it exists, or in another folder or PATH. */
const UNSURE = new Set([
  ...["if", "case", "for", "while", "until", "[", "[[", "test", "!", "{", "function"],
  ...["command", "which", "type", "hash", "cd", "pushd", ".", "source", "export", "eval", "exit"],
]);
const PREFIXES = new Set(["env", "exec", "nohup", "time"]);
const INTERPRETER = /^((ba|z|da)?sh|node|bun|deno|python[\d.]*|ruby|perl|uv)$/;

/** Names to find on PATH, and absolute paths. `known` has HOME, and whatever else is certain. */
export function programsOf(line: string, cwd: string, known: Variables): string[] {
  const programs: string[] = [];
  for (const words of commandsIn(line.slice(0, MOST_CHARACTERS))) {
    if (words.some((word) => word.startsWith("PATH="))) break;
    const start = words.findIndex((word) => !/^\w+=/.test(word) && !PREFIXES.has(word));
    if (start < 0) continue;
    const [program, ...args] = words.slice(start).map((word) => expanded(word, known));
    if (!program || UNSURE.has(program) || /^[-#]/.test(program)) break;
    const script = INTERPRETER.test(basename(program))
      ? args[args[0] === "run" ? 1 : 0]
      : undefined;
    const needed = [program, ...script && /^[^-].*\/|^\//.test(script) ? [script] : []];
    programs.push(...needed.map((name) => name.includes("/") ? resolve(cwd, name) : name));
  }
  return programs.slice(0, MOST_PROGRAMS);
}

/** The words of each simple command, up to the first that is nested or only a fallback. */
function commandsIn(line: string): string[][] {
  const commands: string[][] = [[]];
  let isRedirected = false;
  for (const token of line.match(TOKEN) ?? []) {
    // A function's name is no program.
    if (token.startsWith("()")) commands.pop();
    if (token.includes("`") || /^[;&|\n]*([()]|\|\|)|^\d*<</.test(token)) break;
    const isRedirection = /^(\d*|&)[<>]/.test(token);
    if (!isRedirection && /^[;&|\n]/.test(token)) commands.push([]);
    else if (!isRedirection && !isRedirected) commands.at(-1)!.push(token);
    isRedirected = isRedirection;
  }
  return commands;
}

/** Undefined if only a shell can tell. */
function expanded(word: string, known: Variables): string | undefined {
  let isSure = true;
  const fill = (text: string) =>
    text.replace(/\$\{(\w+)\}|\$(\w*)|[*?\\]/g, (_, braced?: string, bare?: string) => {
      const name = braced ?? bare ?? "";
      isSure &&= Object.hasOwn(known, name);
      return known[name] ?? "";
    });
  const text = word.replace(/^~(?=\/|$)/, "${HOME}").replace(
    PART,
    (_, escaped?: string, double?: string, single?: string, bare?: string) =>
      escaped ?? single ?? fill(double ?? bare ?? ""),
  );
  return isSure && !/^~|\p{Cc}/u.test(text) ? text : undefined;
}
