// Reads and writes the login files, in folders that sandboxes can write.

import { agentFolder, BUILT_IN_AGENTS } from "../../agents/catalog.ts";
import type { CredentialMode } from "../../config/settings.ts";
import { attempt } from "../../host/errors.ts";
import { lstat, makePrivateFolder, readText, remove, writeAtomically } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { dirname, join } from "../../host/paths.ts";
import { decrypt, encrypt, KEYCHAIN_FILE } from "../broker/gemini-keychain.mjs";
import { type Account, LOGIN_FILE_LIMIT } from "../broker/login-formats.mjs";
import { githubFolder } from "../github.ts";
import { keychainKey } from "./keychain-key.ts";

export interface Contents {
  path: string;
  exists: boolean;
  /** Decrypted. Empty if it cannot be read. */
  text: string;
  /** If it is encrypted. */
  fileKey?: string;
}

/** Like the broker, it reads nothing but a plain file. */
export async function readLoginFile(
  host: Host,
  { account, file }: { account: Account; file: string },
  mode: CredentialMode,
  mayWrite: boolean,
): Promise<Contents> {
  const agent = BUILT_IN_AGENTS.find(({ name }) => name === account);
  const folder = agent ? agentFolder(host, agent, mode) : githubFolder(host, mode);
  const path = join(folder, file);
  const entry = attempt(() => lstat(path));
  const read = () => readText(path, { within: Deno.realPathSync(folder), limit: LOGIN_FILE_LIMIT });
  const text = entry?.isFile && attempt(read) || "";
  const exists = entry !== undefined;
  if (file !== KEYCHAIN_FILE || !text) return { path, exists, text };
  const fileKey = await keychainKey(host, text, mayWrite);
  return { path, exists, fileKey, text: fileKey ? await decrypt(text, fileKey) : "" };
}

/** An empty text removes the file. */
export async function writeLoginFile(path: string, text: string, fileKey?: string): Promise<void> {
  if (!text || lstat(path)?.isDirectory) remove(path);
  if (!text) return;
  makePrivateFolder(dirname(path));
  writeAtomically(path, fileKey ? await encrypt(text, fileKey) : text);
}
