import { asVariable, encryptSecret, ensureIdentity, identityPath } from "../config/env/secrets.ts";
import { fileForSecrets, storeSecret } from "../config/env/store-secret.ts";
import { keyOf, placeOf } from "../config/layers.ts";
import { loadConfig, type LoadedConfig } from "../config/load.ts";
import { approvalStatus } from "../config/trust/approvals.ts";
import { checked, FORMS } from "../config/values/names.ts";
import { UsageError } from "../host/errors.ts";
import type { Host } from "../host/host.ts";
import { lock } from "../host/locks.ts";
import { abbreviateHome, join } from "../host/paths.ts";
import { askHidden } from "../host/prompts.ts";
import { formatBytes, table } from "../host/text.ts";
import { findProject, type Project } from "../project/identity.ts";
import type { Command } from "./command.ts";

const VALUE_LIMIT = 64 * 1024;

export const run: Command = async (args, host) => {
  const project = await findProject(host);
  const loaded = await loadConfig(host, project, { dryRun: args.flags.dryRun });
  if (args.subcommand === "ls") return list(host, loaded);
  const [name = ""] = args.args;
  if (name.includes("=")) {
    throw new UsageError(
      "A value on the command line would stay in your shell's history.",
      "Give only the name, then type the value or pipe it in.",
    );
  }
  checked(name, FORMS.variable);
  if (args.flags.dryRun) {
    const verb = args.subcommand === "set" ? "set" : "remove";
    return host.terminal.print(`Would ${verb} the secret ${name}.`);
  }
  await (args.subcommand === "set" ? set : remove)(host, project, loaded, name);
};

function list({ terminal }: Host, { settings }: LoadedConfig): void {
  const secrets = settings.filter(({ key }) => key[0] === "secrets");
  if (secrets.length === 0) return terminal.note("No secrets. `asylum secret set NAME` adds one.");
  terminal.print(table(secrets.map(({ key, origin }) => [key[1]!, placeOf(origin)])));
}

async function set(host: Host, project: Project, { config }: LoadedConfig, name: string) {
  const { terminal } = host;
  const value = await readValue(host, name);
  if (await ensureIdentity(host, config)) {
    const path = abbreviateHome(host.home, identityPath(host, config));
    terminal.note(`Made the key ${path}. Back it up: nothing else can decrypt your secrets.`);
  }
  const ciphertext = await encryptSecret(host, config, value);

  using _lock = await lockFiles(project);
  const file = await fileForSecrets(project.root);
  await storeSecret(host, file, project.root, name, ciphertext);
  // The user made this ciphertext, so it needs no further approval. Nothing else gains one.
  const loaded = await loadConfig(host, project, {});
  const { unapproved, approve } = await approvalStatus(host, loaded);
  approve(
    unapproved.filter(({ key, settings }) =>
      key === `secrets.${name}` && settings[0]?.value === ciphertext.trim()
    ),
  );
  terminal.print(`Set the secret ${name} in ${file.name}.`);
}

async function remove(host: Host, project: Project, loaded: LoadedConfig, name: string) {
  // The one in force, so that removing a personal value leaves the team's in place.
  const layer = loaded.settings.find((s) => keyOf(s) === `secrets.${name}`)?.origin.layer;
  const file = loaded.files.find((file) => file.layer === layer);
  if (!file) throw new UsageError(`There is no secret ${name}.`, "See `asylum secret ls`.");
  if (layer === "global") {
    throw new UsageError(`${name} is set for all projects.`, `Remove it from ${file.name}.`);
  }
  using _lock = await lockFiles(project);
  await storeSecret(host, file, project.root, name);
  host.terminal.print(`Removed the secret ${name} from ${file.name}.`);
}

function lockFiles({ stateDir }: Project): Promise<Disposable> {
  return lock(join(stateDir, "secrets.lock"));
}

async function readValue({ terminal }: Host, name: string): Promise<string> {
  const value = terminal.canPrompt ? await askHidden(`Value of ${name}`) : await readPiped();
  if (value !== "") return value;
  throw new UsageError(`The value of ${name} is empty.`, "Type the value, or pipe it in.");
}

async function readPiped(): Promise<string> {
  if (Deno.stdin.isTerminal()) {
    throw new UsageError(
      "There is no terminal to ask on.",
      "Do not redirect stderr, or pipe it in.",
    );
  }
  const bytes: number[] = [];
  for await (const chunk of Deno.stdin.readable) {
    if (bytes.length + chunk.length > VALUE_LIMIT) {
      throw new UsageError(
        `The value is larger than the limit of ${formatBytes(VALUE_LIMIT)}.`,
        "Give the sandbox a file instead, with -v.",
      );
    }
    for (const byte of chunk) bytes.push(byte);
  }
  // `echo` ends a single line with a break that is not meant. Several lines stay as they are.
  return asVariable(new Uint8Array(bytes)).replace(/^([^\r\n]*)\r?\n$/, "$1");
}
