// The only module that imports the age library.

import * as age from "age-encryption";
import { attempt, Failure, UsageError } from "../../host/errors.ts";
import { lstat, writeAtomically } from "../../host/files.ts";
import type { Host, Variables } from "../../host/host.ts";
import { lock } from "../../host/locks.ts";
import { abbreviateHome, join } from "../../host/paths.ts";
import { readUserText } from "../formats/decode.ts";
import type { Config } from "../settings.ts";

export function identityPath(host: Host, config: Config): string {
  return config.ageIdentity ?? join(host.stateDir, "age-identity.txt");
}

/** Makes asylum's own identity unless there is one. True if it did. */
export async function ensureIdentity(host: Host, config: Config): Promise<boolean> {
  const path = identityPath(host, config);
  if (config.ageIdentity !== undefined || lstat(path)) return false;
  // Locked, so that a concurrent first use does not replace a key that is already in use.
  using _lock = await lock(join(host.stateDir, "age-identity.lock"));
  if (lstat(path)) return false;
  const key = await age.generateX25519Identity();
  const created = new Date().toISOString().replace(/\.\d+/, "");
  const recipient = await age.identityToRecipient(key);
  writeAtomically(path, `# created: ${created}\n# public key: ${recipient}\n${key}\n`);
  return true;
}

/** ASCII armour, which the `age` program reads as it is. Encrypts to the file's first key. */
export async function encryptSecret(host: Host, config: Config, value: string): Promise<string> {
  const [key] = readIdentity(host, config);
  const encrypter = new age.Encrypter();
  encrypter.addRecipient(await age.identityToRecipient(key!));
  return age.armor.encode(await encrypter.encrypt(value));
}

export async function decryptSecrets(
  host: Host,
  config: Config,
  names: string[],
): Promise<Variables> {
  const decrypter = new age.Decrypter();
  for (const key of readIdentity(host, config)) decrypter.addIdentity(key);
  const values: Variables = {};
  for (const name of names) {
    const again = `\`asylum secret set ${name}\``;
    try {
      values[name] = asVariable(await decrypter.decrypt(unarmour(config.secrets[name] ?? "")));
    } catch (error) {
      if (error instanceof Failure) {
        throw new UsageError(`The secret ${name}: ${error.message}`, `Replace it: ${again}.`);
      }
      const identity = abbreviateHome(host.home, identityPath(host, config));
      throw /no identity matched/.test(String(error))
        ? new UsageError(
          `The secret ${name} was encrypted for another identity than the one in ${identity}.`,
          `Restore that identity, or add its key to this file; or replace the secret: ${again}.`,
        )
        : new UsageError(
          `The ciphertext of the secret ${name} is damaged.`,
          `Restore it from version control, or replace it: ${again}.`,
        );
    }
  }
  return values;
}

export function asVariable(bytes: Uint8Array): string {
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  const isText = new TextEncoder().encode(text).toHex() === bytes.toHex() && !text.includes("\0");
  if (isText) return text;
  throw new UsageError(
    "A variable can hold only UTF-8 text without NUL characters.",
    "Encode the value first, for example with base64.",
  );
}

/** Takes armour however it was wrapped or indented, and bare base64 too. */
function unarmour(text: string): Uint8Array {
  return Uint8Array.fromBase64(text.replace(/-----(BEGIN|END) AGE ENCRYPTED FILE-----/g, ""));
}

function readIdentity(host: Host, config: Config): string[] {
  const path = identityPath(host, config);
  const shown = abbreviateHome(host.home, path);
  const text = readUserText(path);
  if (text === undefined) {
    throw new UsageError(
      `The age identity for secrets, ${shown}, is missing.`,
      "Restore that file from your backup or your other machine, or point `age-identity` in the " +
        "global config at it. If it is lost, set each secret again with `asylum secret set NAME`.",
    );
  }
  const keys = text.split("\n").map((line) => line.trim()).filter(isKey);
  if (keys.length > 0) return keys;
  throw new UsageError(
    `${shown} holds no usable age key.`,
    "Restore the file as `age-keygen` wrote it. SSH keys, plugins and passphrases are not supported.",
  );
}

function isKey(line: string): boolean {
  // The library's error is dropped, because its message may quote the key.
  return line.startsWith("AGE-SECRET-KEY-") &&
    (attempt(() => (new age.Decrypter().addIdentity(line), true)) ?? false);
}
