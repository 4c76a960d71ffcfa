// `${NAME}`, `${NAME:-default}` and `$$` in the values of `env` and of services.

import { UsageError } from "../../host/errors.ts";

const REFERENCE = /\$\$|\$\{([A-Za-z_]\w*)(?::-([^{}]*))?\}|\$\{/g;

/** Replaces each reference in one pass, so a value cannot refer to another. */
export function fillIn(text: string, lookUp: (name: string, fallback?: string) => string): string {
  return text.replace(REFERENCE, (match, name?: string, fallback?: string) => {
    if (match === "$$") return "$";
    if (name !== undefined) return lookUp(name, fallback);
    throw new UsageError(
      'a "${" here is not followed by a name and "}".',
      "Write ${NAME} or ${NAME:-default}, or $$ for a dollar sign.",
    );
  });
}

export function referencesIn(text: string): string[] {
  const names = new Set<string>();
  fillIn(text, (name) => (names.add(name), ""));
  return [...names];
}

/** Text that `fillIn` turns back into `text`. */
export function literal(text: string): string {
  return text.replaceAll("$", () => "$$");
}
