// The values of a session's variables. They exist only in memory, from here to the sandbox.

import { UsageError } from "../../host/errors.ts";
import type { Host, Variables } from "../../host/host.ts";
import { placeOf } from "../layers.ts";
import type { LoadedConfig } from "../load.ts";
import type { Config } from "../settings.ts";
import { fillIn, referencesIn } from "../values/references.ts";
import { type DotenvExport, exportDotenv } from "./dotenv/export.ts";

/** Lowest first: the project's `.env`, secrets, `env`, `-e`. Call `requireTrust` before. */
export async function sessionVariables(
  host: Host,
  loaded: LoadedConfig,
  dotenv?: DotenvExport,
): Promise<Variables> {
  const env = loaded.settings.filter(({ key }) => key[0] === "env");
  const secrets = await sessionSecrets(host, loaded);
  dotenv ??= await exportDotenv(host, loaded);
  const variables = { ...dotenv.variables, ...secrets };
  for (const { key: [, name = ""], value, origin } of env) {
    const text = value as string;
    if (origin.layer !== "flag") {
      variables[name] = expand(
        text,
        { ...host.env, ...secrets },
        `${placeOf(origin)}: env.${name}`,
      );
    } else if (referencesIn(text).length === 0 || Object.hasOwn(host.env, name)) {
      variables[name] = expand(text, host.env, origin.name);
    } else {
      host.terminal.warnOnce(`--env ${name}: the host has no such variable, so none is passed.`);
    }
  }
  return variables;
}

/** An overridden secret is not decrypted, so somebody without its key can supply a value. */
export function sessionSecrets(host: Host, { config, settings }: LoadedConfig): Promise<Variables> {
  const inFiles = settings.filter(({ key, origin }) => key[0] === "env" && origin.layer !== "flag");
  return decrypted(host, config, [
    ...Object.keys(config.secrets).filter((name) => !Object.hasOwn(config.env, name)),
    ...inFiles.flatMap(({ value }) => referencesIn(value as string)),
  ]);
}

/** The names that `sessionVariables` would give, with nothing decrypted or filled in. */
export function variableNames({ secrets, env }: Config, dotenv: DotenvExport): string[] {
  return Object.keys({ ...dotenv.variables, ...secrets, ...env });
}

/** Fills in `${NAME}` in the `env`, `command` and `ready` of services. */
export async function expander(host: Host, config: Config): Promise<(text: string) => string> {
  const uses = Object.entries(config.services).flatMap(([name, { env, command, ready }]) =>
    [...Object.values(env), ...command, ...ready].map((text) => ({ name, text }))
  );
  const names = uses.flatMap(({ text }) => referencesIn(text));
  const known = { ...host.env, ...await decrypted(host, config, names) };
  // Expand everything now, so that a missing variable stops the launch before any service starts.
  for (const { name, text } of uses) expand(text, known, `services.${name}`);
  return (text) => expand(text, known, "services");
}

function expand(text: string, known: Variables, where: string): string {
  return fillIn(text, (name, fallback) => {
    const value = Object.hasOwn(known, name) ? known[name] : undefined;
    if (fallback !== undefined) return value || fallback;
    if (value !== undefined) return value;
    throw new UsageError(
      `${where}: \${${name}} is neither a secret nor a variable of the host.`,
      `Export ${name}, run \`asylum secret set ${name}\`, or write \${${name}:-} if it may be empty.`,
    );
  });
}

async function decrypted(host: Host, config: Config, names: string[]): Promise<Variables> {
  const wanted = [...new Set(names)].filter((name) => Object.hasOwn(config.secrets, name));
  if (wanted.length === 0) return {};
  return await (await import("./secrets.ts")).decryptSecrets(host, config, wanted);
}
