// Each package tool's user config, rewritten to hold only its registries. Pure. A result is built
// from known keys and never by removing lines, so an unknown kind of secret cannot slip through.

import { isRecord, pick } from "../../agents/agent.ts";
import { child, children, type Tree } from "../../config/formats/tree.ts";
import { attempt } from "../../host/errors.ts";
import type { Variables } from "../../host/host.ts";
import type { Screen } from "./screen.ts";
import { NAME_LISTS } from "./variables.ts";

/** Gives the new file's lines. `shared` is the variables that the user gives the sandbox. */
export type Rewrite = (
  text: string,
  screen: Screen,
  shared: Variables,
) => string[] | Promise<string[]>;

const NPM_LOGIN =
  /^\/\/([^/]+)\/(?:\S*\/)?:(_authToken|_auth|_password|username|keyfile|certfile)$/;
const NPM_REGISTRY = /^(@[\w.~-]+:)?registry$/;

const quoted = JSON.stringify;
const entriesOf = (table: unknown) => Object.entries(isRecord(table) ? table : {});
const unquoted = (text: string) => text.replace(/^(["'])(.*)\1$/, "$2");

/** The last value of each key in lines that `pattern` splits into a key and a value. */
function pairsIn(text: string, pattern: RegExp): Map<string, string> {
  return new Map(
    text.split(/\r?\n/).flatMap((line) => {
      const [, key, value = ""] = line.replace(/\s[;#].*/, "").trim().match(pattern) ?? [];
      return key ? [[unquoted(key), unquoted(value)]] : [];
    }),
  );
}

function npmRegistries(pairs: Map<string, string>, screen: Screen): [string, string][] {
  return [...pairs].filter(([key]) => NPM_REGISTRY.test(key)).flatMap(([key, value]) => {
    const address = key === "registry" ? screen.general(value) : screen.scoped(value);
    return address ? [[key, address]] : [];
  });
}

export const npmrc: Rewrite = (text, screen, shared) => {
  const pairs = pairsIn(text, /^([^\s=;#]+)\s*=\s*(.*)$/);
  const lines = npmRegistries(pairs, screen).map((pair) => pair.join("="));
  for (const [key, value] of pairs) {
    const host = key.match(NPM_LOGIN)?.[1];
    const variable = value.match(/^\$\{(\w+)\??\}$/)?.[1];
    // A reference holds no secret, but Yarn 1 stops at one to a variable that is not set.
    if (host && variable && Object.hasOwn(shared, variable)) lines.push(`${key}=${value}`);
    else if (host && screen.hasPassed(host)) {
      screen.withholdLogin(host, variable && `-e ${variable}`);
    }
  }
  return lines;
};

export const yarnClassic: Rewrite = (text, screen) =>
  npmRegistries(pairsIn(text, /^(\S+)\s+(.*)$/), screen)
    .map((pair) => pair.map((part) => quoted(part)).join(" "));

export const yarnBerry: Rewrite = async (text, screen) => {
  const { parseYaml } = await import("../../config/formats/yaml.ts");
  const root = attempt(() => parseYaml(text));
  const below = (key: string) => children(child(root, key));
  function server(settings: Tree | undefined, kind: "general" | "scoped"): string[] {
    const setting = child(settings, "npmRegistryServer");
    const address = setting?.kind === "text" && screen[kind](setting.text);
    if (!address) return [];
    const { host } = new URL(address);
    const hasLogin = child(settings, "npmAuthToken") || child(settings, "npmAuthIdent") ||
      below("npmRegistries").some(({ name }) => name.includes(`//${host}`));
    if (hasLogin) screen.withholdLogin(host);
    return [`npmRegistryServer: ${quoted(address)}`];
  }
  const scopes = below("npmScopes").flatMap(({ name, value }) =>
    server(value, "scoped").map((line) => `  ${quoted(name)}: { ${line} }`)
  );
  return [...server(root, "general"), ...scopes.length > 0 ? ["npmScopes:", ...scopes] : []];
};

export const pip: Rewrite = (text, screen) => {
  // An indented line continues the value above it.
  const joined = text.replace(/^\s*[#;].*/gm, "").replace(/\s*\n[ \t]+(?![\w-]+\s*=)(?=\S)/g, " ");
  return joined.split(/^(?=\[)/m).flatMap((section) => {
    const header = section.match(/^\[(global|install)\]/)?.[0];
    if (!header) return [];
    const pairs = pairsIn(section, /^((?:extra[-_])?index[-_]url|trusted[-_]host)\s*[=:]\s*(.*)$/);
    const lines = [...pairs].flatMap(([key, value]) => {
      const kept = key.startsWith("trusted") ? value : screen.general(value);
      return kept ? `${key} = ${kept}` : [];
    });
    return lines.length > 0 ? [header, ...lines] : [];
  });
};

export const uv: Rewrite = async (text, screen) => {
  const data = await tomlOf(text);
  const main = screen.general(pick(data, "index-url"));
  const extras = [pick(data, "extra-index-url")].flat().flatMap((url) => screen.general(url) ?? []);
  const indexes = [pick(data, "index")].flat().flatMap((index) => {
    const url = screen[pick(index, "explicit") ? "scoped" : "general"](pick(index, "url"));
    const others = entriesOf(index).filter(([key]) => /^(name|default|explicit)$/.test(key));
    return url ? tomlTable("[[index]]", [["url", url], ...others]) : [];
  });
  return [
    ...main ? [`index-url = ${quoted(main)}`] : [],
    ...extras.length > 0 ? [`extra-index-url = ${quoted(extras)}`] : [],
    ...indexes,
  ];
};

export const go: Rewrite = (text, screen) =>
  [...pairsIn(text, /^(GO\w+)=(.*)$/)].flatMap(([key, value]) => {
    const kept = key === "GOPROXY" ? screen.general(value) : NAME_LISTS.test(key) && value;
    return kept ? `${key}=${kept}` : [];
  });

export const cargo: Rewrite = async (text, screen) => {
  const data = await tomlOf(text);
  const mirror = pick(data, "source", "crates-io", "replace-with");
  const lines: string[] = [];
  for (const [section, key] of [["registries", "index"], ["source", "registry"]] as const) {
    for (const [name, table] of entriesOf(pick(data, section))) {
      if (name === "crates-io") continue;
      const address = screen[name === mirror ? "general" : "scoped"](pick(table, key));
      if (!address) continue;
      if (pick(table, "token")) screen.withholdLogin(new URL(address).host);
      lines.push(...tomlTable(`[${section}.${quoted(name)}]`, [[key, address]]));
      if (name === mirror) lines.push(...tomlTable("[source.crates-io]", [["replace-with", name]]));
    }
  }
  return lines;
};

async function tomlOf(text: string): Promise<unknown> {
  return (await import("../../config/formats/toml.ts")).tomlData(text);
}

function tomlTable(header: string, pairs: [string, unknown][]): string[] {
  return [header, ...pairs.map(([key, value]) => `${key} = ${quoted(value)}`)];
}
