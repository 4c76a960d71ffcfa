// The values of a session's variables. They exist only in memory, from here to the sandbox.

import { UsageError } from "../../host/errors.ts";
import type { Host, Variables } from "../../host/host.ts";
import { isWithin } from "../../host/paths.ts";
import { checkoutOf } from "../../project/identity.ts";
import { readUserText } from "../formats/decode.ts";
import { parseDotenv } from "../formats/dotenv.ts";
import { placeOf } from "../layers.ts";
import type { LoadedConfig } from "../load.ts";
import type { Config } from "../settings.ts";
import { unapprovedKeys } from "../trust/trust.ts";
import { fillIn, referencesIn } from "../values/references.ts";

const WARNING_LIMIT = 3;

/** Lowest first: the project's `.env`, secrets, `env`, `-e`. Call `requireTrust` before. */
export async function sessionVariables(host: Host, loaded: LoadedConfig): Promise<Variables> {
  const { config } = loaded;
  const env = loaded.settings.filter(({ key }) => key[0] === "env");
  const inFiles = env.filter(({ origin }) => origin.layer !== "flag");
  // An overridden secret is not decrypted, so somebody without its key can supply a value.
  const secrets = await decrypted(host, config, [
    ...Object.keys(config.secrets).filter((name) => !Object.hasOwn(config.env, name)),
    ...inFiles.flatMap(({ value }) => referencesIn(value as string)),
  ]);

  const variables = { ...await dotenvVariables(host, loaded), ...secrets };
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

/** The names that `sessionVariables` would give, with nothing decrypted or filled in. */
export async function variableNames(host: Host, loaded: LoadedConfig): Promise<string[]> {
  const { secrets, env } = loaded.config;
  return Object.keys({ ...await dotenvVariables(host, loaded), ...secrets, ...env });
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

async function dotenvVariables(host: Host, loaded: LoadedConfig): Promise<Variables> {
  const path = loaded.envFile;
  if (path === undefined) return {};
  const isOutside = !isWithin(checkoutOf(loaded.project).root, path);
  if (isOutside && (await unapprovedKeys(host, loaded)).includes(".env")) return {};

  // `within` the file itself: a link that has taken its place since it was checked is refused.
  const { variables, skipped } = parseDotenv(readUserText(path, { within: path }) ?? "");
  for (const { line, reason } of skipped.slice(0, WARNING_LIMIT)) {
    host.terminal.warnOnce(`.env:${line} is skipped: ${reason}.`);
  }
  if (skipped.length > WARNING_LIMIT) {
    host.terminal.warnOnce(`.env: ${skipped.length} lines are skipped in all.`);
  }
  return variables;
}
