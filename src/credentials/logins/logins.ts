// The logins that asylum has stored, for a sandbox that must not read them.

import { type Advice, wordAdvice } from "../../host/finding.ts";
import type { Host } from "../../host/host.ts";
import type { Routes } from "../../plan/plan.ts";
import { FORMATS, type Login } from "../broker/login-formats.mjs";
import type { Grant } from "../grant.ts";
import { isPlaceholder, type Placeholders } from "../placeholder.ts";
import { formatsIn, LOGIN_FILES, type LoginFile, type Sources } from "./concealed.ts";
import { originsOf, TOKEN_ORIGINS } from "./destinations.ts";
import { type Contents, readLoginFile, writeLoginFile } from "./folders.ts";
import { refusalOf, strayAddress, unknownKind } from "./problems.ts";
import { standInFor } from "./stand-ins.ts";

export { LOGIN_ORIGINS } from "./destinations.ts";

export interface StoredLogin {
  name: string;
  origins: string[];
  /** Why it will not work, and what to do about that. */
  problem?: string;
  fix?: string;
}

interface Found {
  name: string;
  origins: string[];
  problem?: Advice;
  /** Missing for a file that holds no login of a known kind. */
  usable?: { id: string; login: Login; fileKey?: string };
}

/** Google's token server is left alone until there is a login, since many other tools use it. */
const ALWAYS_GUARDED = ["claude", "codex"];

/** Writes the brokered folders' login files. GitHub's only if `routes.github`. */
export async function concealLogins(
  host: Host,
  routes: Routes,
  placeholders: Placeholders,
): Promise<Grant[]> {
  const { files, found } = await readLogins(host, routes, true);
  const held: Sources["held"] = {};
  const grants: Grant[] = [];
  for (const { name, origins, problem, usable } of found) {
    if (problem) host.terminal.warnOnce(wordAdvice(problem));
    if (!usable) continue;
    const { id, login, fileKey } = usable;
    held[id] = await standInFor(id, login, placeholders);
    grants.push({ name, origins, login: id, ...held[id], ...fileKey && { fileKey } });
  }
  for (const [file, real] of files) await conceal(host, file, real, held);

  for (const [id, origin] of Object.entries(TOKEN_ORIGINS)) {
    if (!held[id] && !ALWAYS_GUARDED.includes(id)) continue;
    const standIn = held[id] ?? await standInFor(id, { token: "" }, placeholders);
    const { name } = FORMATS[id]!;
    grants.push({ name, origins: [origin], login: id, ...standIn, isGuard: true });
  }
  return grants;
}

/** Changes nothing. */
export async function storedLogins(host: Host, routes: Routes): Promise<StoredLogin[]> {
  const { found } = await readLogins(host, routes, false);
  return found.map(({ name, origins, problem }) => ({
    name,
    origins,
    ...problem && { problem: problem.detail, fix: problem.fix },
  }));
}

async function readLogins(host: Host, routes: Routes, mayWrite: boolean) {
  const files = new Map<LoginFile, Contents>();
  const found: Found[] = [];
  for (const file of LOGIN_FILES) {
    if (file.account === "github" && !routes.github) continue;
    const real = await readLoginFile(host, file, "inside", mayWrite);
    files.set(file, real);
    const logins = realLoginsIn(file, real.text);
    for (const { id, format, login } of logins) {
      const origins = originsOf(id, routes);
      const problem = await refusalOf(host, format, login) ??
        strayAddress(format, real.text, origins);
      const usable = { id, login, fileKey: real.fileKey };
      found.push({ name: format.name, origins, problem, usable });
    }
    const problem = logins.length === 0 && unknownKind(file, real);
    if (problem) found.push({ name: `${file.account}'s ${file.file}`, origins: [], problem });
  }
  return { files, found };
}

function realLoginsIn(file: LoginFile, text: string) {
  return formatsIn(file).flatMap(([id, format]) => {
    const login = format.read(text);
    return login && !isPlaceholder(login.token) ? { id, format, login } : [];
  });
}

async function conceal(
  host: Host,
  file: LoginFile,
  real: Contents,
  held: Sources["held"],
): Promise<void> {
  const own = await readLoginFile(host, file, "outside", true);
  const text = file.conceal({ own: own.text, real: real.text, held });
  if (text === own.text) return;
  // A start of Codex stores the placeholder of its key variable, which another sandbox may be using.
  if (!text && isPlaceholder(FORMATS["codex/key"]!.read(own.text)?.token ?? "")) return;
  await writeLoginFile(own.path, text, real.fileKey ?? own.fileKey);
  if (realLoginsIn(file, own.text).length === 0) return;
  host.terminal.note(
    `Removed a login from ${file.account}'s ${file.file} for \`credentials: outside\`, where ` +
      `sandboxes could read it.\nTo log in, run \`asylum login ${file.account}\`.`,
  );
}
