// Writes a ciphertext into a project's file, or takes one out.

import { UsageError } from "../../host/errors.ts";
import { lstat, realPath, writeAtomically } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { join } from "../../host/paths.ts";
import {
  type ConfigFile,
  findProjectFile,
  isToml,
  parseConfig,
  parseTree,
  readConfigText,
} from "../files.ts";
import { decode, encodeLike, readUserBytes, UNDECODABLE } from "../formats/decode.ts";
import { editToml } from "../formats/toml.ts";
import { editYaml } from "../formats/yaml.ts";
import { keyOf, type Setting } from "../layers.ts";
import { fold } from "../mistakes.ts";

/** The local file if it has a `secrets` key, even an empty one; else the committed file. */
export async function fileForSecrets(root: string): Promise<ConfigFile> {
  const local = findProjectFile(root, "local");
  const tree = local && await parseTree(local, readConfigText(local, root));
  const hasKey = tree?.kind === "map" && tree.entries.some(({ name }) => fold(name) === "secrets");
  if (local && hasKey) return local;
  return findProjectFile(root, "project") ??
    { layer: "project", name: ".asylum", path: join(root, ".asylum") };
}

/** Removes the secret if `ciphertext` is undefined. Writes nothing unless all else is unchanged. */
export async function storeSecret(
  host: Host,
  file: ConfigFile,
  root: string,
  name: string,
  ciphertext?: string,
): Promise<void> {
  // A link within the project is kept, and what it leads to is edited.
  const path = realPath(file.path) ?? file.path;
  const bytes = readUserBytes(path, { within: root }) ?? new Uint8Array();
  const text = decode(bytes);
  if (text.includes(UNDECODABLE)) {
    throw new UsageError(`${file.name} is not UTF-8.`, "Save it as UTF-8, then try again.");
  }
  const before = await parseConfig(host, file, root, text);
  const isTheSecret = (setting: Setting) => keyOf(setting) === `secrets.${name}`;
  const rest = (settings: Setting[]) =>
    JSON.stringify(settings.filter((s) => !isTheSecret(s)).map(({ key, value }) => [key, value]));

  let edited: string | undefined;
  try {
    const result = (isToml(file) ? editToml : editYaml)(text, "secrets", name, ciphertext);
    const after = await parseConfig(host, file, root, result);
    const isStored = after.find(isTheSecret)?.value === ciphertext?.trim();
    if (isStored && rest(after) === rest(before)) edited = result;
  } catch (error) {
    host.terminal.debug(`editing ${file.name}: ${error}`);
  }
  if (edited === undefined) {
    throw new UsageError(
      `${file.name} is left as it is: \`secrets\` cannot be edited without changing something else.`,
      "Write `secrets` without anchors, aliases or a closing `...`, and keep the file under its " +
        "size limit. Then try again.",
    );
  }
  writeAtomically(path, encodeLike(bytes, edited), (lstat(path)?.mode ?? 0o644) & 0o777);
}
