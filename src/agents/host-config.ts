// Copies the user's own config of an agent into the sandboxes' folder.

import { attempt } from "../host/errors.ts";
import { list, lstat, readText, realPath, stat } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { abbreviateHome, ancestry, basename, below, isWithin, join } from "../host/paths.ts";
import { printableLine, shortList } from "../host/text.ts";
import { type Agent, readAgentFile } from "./agent.ts";
import { agentFolder } from "./catalog.ts";
import { type ConfigSource, type Copied, copyConfig } from "./copy-config.ts";
import { WANTED } from "./wanted.ts";

const MOST_NAMED = 8;

export function copyHostConfig(host: Host, agent: Agent): void {
  const [source, folder] = [sourceOf(host, agent), agentFolder(host, agent)];
  const { isChanged, leftOut } = copyConfig(agent, source, folder);
  const { name } = agent;
  const lines = [
    isChanged &&
    `Copied your ${name} settings to ${abbreviateHome(host.home, folder)}. ` +
      "From now on the two are separate.",
    lacksHostsLogin(agent, source, folder) &&
    `Your ${name} login was not copied, since sharing one can log you out. ` +
      `\`asylum login ${name}\` logs in once for all projects.`,
  ].filter(Boolean);
  if (lines.length > 0) host.terminal.note(lines.join("\n"));
  warnOfLeftOut(host, `Not copied for ${name}:`, leftOut);
}

export function warnOfLeftOut(host: Host, heading: string, leftOut: Copied["leftOut"]): void {
  const lines = leftOut.map(({ path, why }) => printableLine(`${path}: ${why}.`));
  if (lines.length > 0) host.terminal.warn([heading, ...shortList(lines, MOST_NAMED)].join("\n"));
}

function sourceOf(host: Host, agent: Agent): ConfigSource {
  const { folder, files = [] } = agent.hostConfig(host);
  const top = folder && stat(folder)?.isDirectory ? realPath(folder) : undefined;
  const inFolder = top ? attempt(() => list(top), Deno.errors.PermissionDenied) : [];
  if (!inFolder) host.terminal.warn(`${folder} was not copied: it cannot be read.`);
  const paths = [...(inFolder ?? []).map(({ name }) => join(top!, name)), ...files];
  return {
    entries: new Map(paths.map((path) => [basename(path), path])),
    names: [folder, agent.mountPoint(host.home)].flatMap((path) => path ? basename(path) : []),
    // By content, since a link into a dotfiles repository leads nowhere in the sandbox.
    resolve(path) {
      const real = realPath(path);
      return real && real !== top && !isWithin(host.stateDir, real) ? real : undefined;
    },
    telling: (real) => below(ancestry(top ?? host.home).find((up) => isWithin(up, real))!, real),
  };
}

/** On macOS Claude's login is in the keychain, and only its account in `.claude.json`. */
function lacksHostsLogin(agent: Agent, { entries }: ConfigSource, folder: string): boolean {
  const login = WANTED.get(agent)?.login;
  if (!login) return false;
  const hasAccount = (state = "") => /"(oauthAccount|primaryApiKey)"/.test(state);
  if (lstat(join(folder, login)) || hasAccount(readAgentFile(folder, ".claude.json"))) return false;
  const state = entries.get(".claude.json");
  return entries.has(login) ||
    hasAccount(state && attempt(() => readText(state, { limit: Infinity })));
}
