// The logins that asylum has stored, for a sandbox that must not read them.

import type { Host } from "../../host/host.ts";
import type { Routes } from "../../plan/plan.ts";
import type { Grant } from "../grant.ts";
import type { Placeholders } from "../placeholder.ts";

/** Where the agents' logins go, token endpoints included. */
export const LOGIN_ORIGINS: string[] = [];

/** Writes the brokered folders' login files. GitHub's only if `routes.github`. */
export function concealLogins(
  _host: Host,
  _routes: Routes,
  _placeholders: Placeholders,
): Promise<Grant[]> {
  return Promise.resolve([]);
}

/** Changes nothing. */
export function storedLogins(
  _host: Host,
  _routes: Routes,
): Promise<{ name: string; origins: string[]; problem?: string }[]> {
  return Promise.resolve([]);
}
