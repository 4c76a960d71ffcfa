// The values of the agents' keys and tokens, so that they can be found wherever else they were written.

import { attempt } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { entriesOf } from "../project/hostile-folder.ts";
import { readAgentFile } from "./agent.ts";
import { agentFolder } from "./catalog.ts";
import { KEY_VARIABLE, keyEntries } from "./remove-keys.ts";
import { parseSettings, withoutEntries } from "./settings-file.ts";
import { WANTED } from "./wanted.ts";

/** A shorter one, or one of only letters, could as well be a word of the text. */
const LIKE_A_KEY = /^(?=.*[\d_-])[\w.+/=~-]{12,8192}$/;
/** The sandbox can write any number of both. */
const MOST_FILES = 20, MOST_KEYS = 100;

export function knownKeys(host: Host): string[] {
  const ofHost = Object.entries(host.env).flatMap(([name, value]) =>
    KEY_VARIABLE.test(name) ? value : []
  );
  const stored = [...WANTED].flatMap(([agent, { login, settings }]) => {
    const folder = agentFolder(host, agent);
    const profiles = entriesOf(folder).map(({ name }) => name).filter((name) =>
      name.endsWith(".config.toml")
    );
    return [login, ...settings, ...profiles].slice(0, MOST_FILES)
      .flatMap((name) =>
        attempt(() => keysIn(name, readAgentFile(folder, name) ?? "", name === login)) ?? []
      )
      .slice(0, MOST_KEYS);
  });
  const keys = [...ofHost, ...stored].map((value) => value.replace(/^Bearer /, ""));
  return [...new Set(keys)].filter((key) => LIKE_A_KEY.test(key)).sort((a, b) =>
    b.length - a.length
  );
}

function keysIn(name: string, text: string, isLogin: boolean): string[] {
  if (name === ".env") {
    return [...text.matchAll(/^(?:export )?(\w+) ?= ?["']?([^\s"']+)/gm)]
      .flatMap(([, variable = "", value = ""]) => KEY_VARIABLE.test(variable) ? value : []);
  }
  const data = parseSettings(name, text);
  const isToken = (keys: string[]) => /(token|key)$/i.test(keys.at(-1)!);
  return withoutEntries(data, isLogin ? isToken : keyEntries(data)).dropped
    .flatMap(({ keys, value }) => {
      if (typeof value !== "string") return [];
      return keys.at(-1) === "apiKeyHelper"
        ? value.match(/^echo ["']?([^\s"']+)/)?.[1] ?? []
        : value;
    });
}
