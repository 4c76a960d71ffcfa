import type { Config, CredentialMode } from "../config/settings.ts";
import { attempt, UsageError } from "../host/errors.ts";
import { readText } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { join } from "../host/paths.ts";
import { parseJson } from "../host/state.ts";
import { gitLayout, workTreeAround } from "../project/git-layout.ts";

/** One start of an agent. */
export interface AgentStart {
  /** The agent's config folder on the host. The sandbox can write it. */
  folder: string;
  cwd: string;
  /** The user's own arguments. */
  args: string[];
  /** All of the session's variables. */
  variables: Record<string, string>;
  hasTerminal: boolean;
  /** False for a new conversation. */
  mayResume: boolean;
  /** Whether it has been started in this project, for an agent whose history we cannot read. */
  hasRunBefore: boolean;
  /** What to call a new conversation, if anything. */
  name?: string;
}

interface SandboxInfo {
  home: string;
  root: string;
  /** What the agent should know about the sandbox. */
  note: string;
  maySetTitle: boolean;
}

export interface McpServer {
  name: string;
  command?: string;
  args: string[];
  url?: string;
}

export interface Agent {
  name: string;
  /** Where its config folder is mounted. */
  mountPoint(home: string): string | undefined;
  /** The user's own config, to copy once: a folder, and files that live beside it. */
  hostConfig(host: Host): { folder?: string; files?: string[] };
  /** The host's variables that it logs in with. */
  keys: string[];
  /** Its API and login hosts. */
  hosts: string[];
  /** Set in every session, so that it also works when started from a shell. */
  variables?(home: string, config: Config, keys: Record<string, string>): Record<string, string>;
  /** Files under /etc, which set it up without touching the project or the user's config. */
  systemFiles?(sandbox: SandboxInfo): Record<string, string>;
  /**
   * Answers the dialogs that no flag or variable can, and returns any variables to add.
   * `ownKeys` are the key variables that did not come from the project.
   */
  prepare?(
    start: AgentStart,
    ownKeys: Record<string, string>,
  ): Record<string, string> | void | Promise<Record<string, string>>;
  /** The first arguments that make it do something else than hold a conversation. */
  subcommands?: string[];
  command(start: AgentStart): { argv: string[]; resumes: boolean };
  /** The MCP servers that its config folder sets up for the project at `root`. */
  mcpServers?(folder: string, root: string): McpServer[] | Promise<McpServer[]>;
  login?: Login;
}

/** How a program logs in, and where in its config folder that is kept. */
export interface Login {
  /** The variables that stand in for a login. */
  keys: string[];
  /** The stored login as text, to tell whether there is one and whether it has changed. */
  stored(folder: string): string | undefined;
  /** Whether it has a login, a key, or a setting that does without either under `mode`. */
  isDone(folder: string, variables: Record<string, string>, mode?: CredentialMode): boolean;
  /** What to do if it has none. */
  help: string;
  /** Why what is stored may not work. */
  doubt?(folder: string, variables: Record<string, string>): string | undefined;
  /** The program's own way to log in, given the user's arguments. */
  flow(args: string[]): LoginFlow;
  /** Removes the stored login, and nothing that the user would miss. */
  remove(folder: string): void;
}

export interface LoginFlow {
  command: string[];
  variables?: Record<string, string>;
  /** Said before it starts. */
  hint?: string;
  needsTerminal?: boolean;
  /** It removes the stored login before it has a new one. */
  logsOutFirst?: boolean;
  /**
   * The loopback port to which the browser returns, and what to do if that is taken. It is
   * published, so that the login also finishes in a browser that the bridge did not open.
   */
  callback?: { port: number; otherwise: string };
  /** Readies the config folder, until disposed. */
  prepare?(folder: string): Disposable;
}

const CONFIG_SIZE_LIMIT = 32 * 1024 * 1024;

/** A file in an agent's folder. One that leads elsewhere or is no plain file counts as missing. */
export function readAgentFile(folder: string, path: string): string | undefined {
  const read = () => readText(join(folder, path), { within: folder, limit: CONFIG_SIZE_LIMIT });
  return attempt(read, UsageError, Deno.errors.PermissionDenied, Deno.errors.FilesystemLoop);
}

/** The value at a path of keys in JSON of unknown shape. */
export function pick(data: unknown, ...keys: string[]): unknown {
  return keys.reduce((value, key) => isRecord(value) ? value[key] : undefined, data);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function readAgentJson(folder: string, path: string): unknown {
  return parseJson(readAgentFile(folder, path) ?? "");
}

/** Reads the table of servers by name that all three agents use, whatever else it holds. */
export function mcpServersIn(table: unknown): McpServer[] {
  const text = (value: unknown) => typeof value === "string" ? value : undefined;
  return Object.entries(isRecord(table) ? table : {})
    .filter(([, server]) => pick(server, "enabled") !== false)
    .map(([name, server]) => ({
      name,
      command: text(pick(server, "command"))?.replaceAll("\0", ""),
      args: [pick(server, "args")].flat().flatMap((arg) => text(arg) ?? []),
      url: text(pick(server, "url") ?? pick(server, "httpUrl")),
    }));
}

/** Whether the user's arguments hold one of these flags. */
export function hasFlag(args: string[], ...flags: string[]): boolean {
  return args.some((arg) => flags.includes(arg.split("=")[0] ?? ""));
}

/** Agents file their trust under the working folder, its repository, or that one's main checkout. */
export function foldersToTrust(cwd: string): string[] {
  const top = workTreeAround(cwd);
  if (!top) return [cwd];
  const layout = gitLayout(top);
  const isLinked = layout.kind === "repository" && layout.gitDir !== layout.commonDir;
  return [...new Set([cwd, top, ...isLinked ? [layout.commonDir.replace(/\/\.git$/, "")] : []])];
}
