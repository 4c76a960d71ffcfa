// The Java version that a project pins for asdf or mise. These files belong to other tools, so one
// that cannot be understood costs a warning, not the launch.

import { UsageError } from "../host/errors.ts";
import { lstat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { isWithin, join } from "../host/paths.ts";
import { isToml, parseTree } from "./files.ts";
import { readUserText } from "./formats/decode.ts";
import { child, type Tree } from "./formats/tree.ts";
import type { Setting } from "./layers.ts";
import { destinationOf } from "./links.ts";
import { LineError } from "./mistakes.ts";
import { checked, FORMS } from "./values/names.ts";

/** In mise's own order of precedence. */
const FILES = [".mise.local.toml", "mise.local.toml", ".mise.toml", "mise.toml", ".tool-versions"];
const JAVA = /^((core|asdf):)?java$/i;

interface Pin {
  text: string;
  line: number;
}

export async function toolSettings(host: Host, root: string): Promise<Setting[]> {
  for (const name of FILES.filter((name) => lstat(join(root, name)))) {
    if (!isWithin(root, destinationOf(join(root, name)).real)) {
      host.terminal.warnOnce(`${name} is a link out of the project, so it is not read.`);
      continue;
    }
    const text = readUserText(join(root, name), { within: root }) ?? "";
    if (!/java/i.test(text)) continue;
    let pin: Pin | undefined;
    try {
      pin = isToml({ name }) ? pinInMise(await parseTree({ name }, text)) : pinInList(text);
      if (pin === undefined) continue;
      if (pin.text === "system") return [];
      const value = checked(pin.text.replace(/^prefix:/, ""), FORMS.java);
      const origin = { layer: "tools", name, line: pin.line } as const;
      return [{ key: ["versions", "java"], isItem: false, value, written: value, origin }];
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      const line = error instanceof LineError ? error.line : pin?.line;
      host.terminal.warnOnce(`${name}:${line}: ${error.message} Its Java version is not used.`);
    }
  }
  return [];
}

/** Of several versions on the line, the first is the one in use. */
function pinInList(text: string): Pin | undefined {
  for (const [index, line] of text.split("\n").entries()) {
    const [tool = "", version = ""] = line.replace(/#.*/, "").trim().split(/\s+/);
    if (JAVA.test(tool)) return { text: version.replace(/^(["'])(.*)\1$/, "$2"), line: index + 1 };
  }
  return undefined;
}

function pinInMise(tree: Tree): Pin | undefined {
  const tools = child(tree, "tools");
  let pin = tools?.kind === "map"
    ? tools.entries.find(({ name }) => JAVA.test(name))?.value
    : undefined;
  if (pin?.kind === "list") pin = pin.items[0];
  if (pin?.kind === "map") pin = child(pin, "version") ?? child(pin, "prefix");
  return pin?.kind === "text" ? { text: pin.text.trim(), line: pin.line } : undefined;
}
