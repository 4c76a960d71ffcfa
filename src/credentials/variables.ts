// Takes the tokens out of a session's variables.

import { referencesIn } from "../config/values/references.ts";
import type { Variables } from "../host/host.ts";
import type { Routes } from "../plan/plan.ts";
import type { Grant } from "./grant.ts";
import type { Placeholders } from "./placeholder.ts";

type Token = Required<Pick<Grant, "name" | "value" | "origins">>;

/** A shorter value, such as a dummy key, could be part of another variable by chance. */
const SHORTEST_TO_SEARCH_FOR = 12;

/** What `${NAME}` in a session's `env` reads. */
export interface Sources {
  values: Variables[];
  /** As written. */
  env: Variables;
}

/**
 * Each variable that has a route gets a placeholder. So does any other into which a token was filled,
 * as by `AUTH: "Bearer ${NPM_TOKEN}"`.
 */
export async function concealVariables(
  real: Variables,
  sources: Sources,
  routes: Routes,
  placeholders: Placeholders,
): Promise<{ variables: Variables; grants: Grant[] }> {
  const refersTo = (name: string) =>
    Object.hasOwn(sources.env, name) ? referencesIn(sources.env[name]!) : [];
  const holds = (name: string, token: Token) =>
    token.value.length >= SHORTEST_TO_SEARCH_FOR || refersTo(name).includes(token.name)
      ? real[name]?.includes(token.value)
      : name === token.name && real[name]?.trim() === token.value;
  const originals = sources.values.flatMap((source) => tokensIn(source, routes));
  // A project's `env` needs no approval, so a token under another name must keep its own hosts.
  const others = tokensIn(real, routes).filter(({ name }) =>
    !originals.some((t) => holds(name, t))
  );

  const variables = { ...real };
  const grants: Grant[] = [];
  for (const token of [...originals, ...others].sort((a, b) => b.value.length - a.value.length)) {
    const holders = Object.keys(real).filter((name) => holds(name, token));
    if (holders.length === 0) continue;
    const placeholder = await placeholders(token.value);
    for (const name of holders) {
      variables[name] = variables[name]!.replaceAll(token.value, placeholder);
    }
    grants.push({ ...token, placeholder });
  }
  return { variables, grants };
}

function tokensIn(variables: Variables, routes: Routes): Token[] {
  return Object.entries(routes.variables).flatMap(([name, origins]) => {
    const value = Object.hasOwn(variables, name) && variables[name]?.trim();
    return value ? { name, value, origins } : [];
  });
}
