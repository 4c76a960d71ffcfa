// The keys of a config file. Every scalar arrives as text (see formats/tree.ts) and leaves as its
// value in `Config`. scripts/schema.ts makes the editors' JSON Schema from this.

import * as v from "valibot";
import { invalid } from "./mistakes.ts";
import { CREDENTIAL_MODES, DOTENV_MODES, NETWORK_MODES, TOOLCHAINS } from "./settings.ts";
import { parseAllowedHost, parseCredentialHost } from "./values/addresses.ts";
import { checked, type Form, FORMS, parsePathPattern, parseQuickPattern } from "./values/names.ts";
import { parseHostPort, parsePorts } from "./values/ports.ts";
import { referencesIn } from "./values/references.ts";
import { parseTool, parseVersion } from "./values/versions.ts";
import { parsePath, parseServiceVolume, parseVolume, type Places } from "./values/volumes.ts";
import * as units from "./values/units.ts";

/** What a schema's metadata may say. */
type Traits = {
  /** What an editor should accept, where that is not just any text. */
  editor?: Record<string, unknown>;
  /** Spaces, emptiness and the word `null` are part of the value. */
  verbatim?: boolean;
  /** A list that is one value: a later layer replaces it, and nothing in it is a duplicate. */
  whole?: boolean;
  /** Names for an editor to offer, in a map that takes any. */
  suggested?: string[];
  /** The key of this map that a lone value stands for. */
  shorthand?: string;
};

/** The parts of valibot's objects, records, arrays and optionals that a walk over them uses. */
export type Schema = v.GenericSchema & {
  entries?: Record<string, Schema>;
  key?: Schema;
  value?: Schema;
  item?: Schema;
  wrapped?: Schema;
};

export function traitsOf(schema: Schema): Traits {
  return v.getMetadata(schema);
}

export const GLOBAL_ONLY = ["release-channel", "engine", "age-identity", "image"];

const text = <T>(parse: (text: string) => T, traits: Traits = {}) =>
  v.pipe(v.string(), v.metadata(traits), v.transform(parse));
const about = <S extends v.GenericSchema>(description: string, schema: S) =>
  v.pipe(schema, v.description(description));
const keys = (entries: v.ObjectEntries) => v.partial(v.strictObject(entries));
const whole = (item: v.GenericSchema) => v.pipe(v.array(item), v.metadata({ whole: true }));
const named = (form: Form) =>
  text((name) => checked(name, form), { editor: { pattern: form.pattern.source } });
const choice = (choices: readonly string[]) =>
  text((word) => units.parseChoice(word, choices), { editor: { enum: choices } });

const toggle = text(units.parseSwitch, { editor: { type: "boolean" } });
const anyText = text((value) => value, { verbatim: true });
const template = text((value) => (referencesIn(value), value), { verbatim: true });
const variables = (name: Form) => v.record(named(name), template);
const ports = v.array(text(parsePorts));

const ciphertext = text((value) => {
  if (/^(-----BEGIN AGE ENCRYPTED FILE-----|YWdlLWVuY3J5cHRpb24ub3Jn)/.test(value)) return value;
  // The message does not quote the value, which may be the plain secret.
  throw invalid("...", "an age ciphertext", "Remove it, then use `asylum secret set NAME`.");
});

/** Relative paths start at the project (`places`), or at the file's folder (`filePlaces`). */
export function configSchema(places: Places, filePlaces: Places): Schema {
  const path = (from: Places) => text((value) => parsePath(value, from));
  const patterns = v.array(text((pattern) => parsePathPattern(pattern, places.base)));
  const quickPatterns = v.array(text((pattern) => parseQuickPattern(pattern, places.base)));
  return keys({
    "agent": about(
      "The agent to start: claude, gemini, codex or a key of `agents`.",
      text((name) => checked(name.toLowerCase(), FORMS.agent)),
    ),
    "ports": about("[[ADDRESS:]HOST:]SANDBOX; on the host's loopback by default.", ports),
    "volumes": about(
      "HOST_PATH[:SANDBOX_PATH][:ro]",
      v.array(text((value) => parseVolume(value, places))),
    ),
    "env": about(
      "Variables. ${NAME} is a secret, else a host variable; $$ is $.",
      variables(FORMS.variable),
    ),
    "dotenv": about("Which lines of the project's .env become variables.", choice(DOTENV_MODES)),
    "versions": about(
      "By tool, as mise names it.",
      v.pipe(
        v.record(
          text(parseTool, { editor: { pattern: FORMS.tool.pattern.source } }),
          text(parseVersion),
        ),
        v.metadata({ suggested: ["node", "python", "go", "rust", "java"] }),
      ),
    ),
    "tab-title": about("May hold {project}, {agent} and {mode}.", anyText),
    "features": keys({
      "session-name": about("Name new Claude conversations after the folder.", toggle),
      "allow-agent-terminal-title": about("Let the agent set the tab's title.", toggle),
      "shadow-node-modules": about("Give the sandbox its own node_modules.", toggle),
      "shadow-venv": about("Give the sandbox its own Python environments.", toggle),
      "onboarding": about("Run the tasks that `onboarding` opts in to.", toggle),
      "checkpoints": about("Take checkpoints for `asylum undo`.", toggle),
    }),
    "onboarding": keys({
      npm: about("Offer to install Node dependencies. The default for the other three.", toggle),
      python: about("Offer to install Python dependencies.", toggle),
      go: about("Offer to download Go modules.", toggle),
      rust: about("Offer to download Rust crates.", toggle),
    }),
    "packages": keys({
      apt: about("Debian packages for the project's image.", v.array(named(FORMS.apt))),
      npm: about("npm packages, installed globally.", v.array(named(FORMS.npm))),
      pip: about("Python packages.", v.array(named(FORMS.pip))),
      run: about("Shell commands that run in the image's build.", v.array(text(String))),
    }),
    "docker": about("Run a private Docker engine inside the sandbox.", toggle),
    "network": v.pipe(
      keys({
        mode: about("What the sandbox may reach.", choice(NETWORK_MODES)),
        allow: about("Hosts, like *.example.com.", v.array(text(parseAllowedHost))),
      }),
      v.metadata({ shorthand: "mode" }),
    ),
    "credentials": v.pipe(
      keys({
        mode: about("With outside, the sandbox holds only placeholders.", choice(CREDENTIAL_MODES)),
        github: about("true also takes the host's GitHub token; false gives none.", toggle),
        hosts: about(
          "More variables to keep outside, each with the hosts that it is for.",
          v.record(named(FORMS.variable), v.array(text(parseCredentialHost))),
        ),
      }),
      v.metadata({ shorthand: "mode" }),
    ),
    "host": keys({
      browser: about("Open web addresses in the host's browser. On with a terminal.", toggle),
      forward: about(
        "Put the sandbox's servers on the host's loopback. On with a terminal and an open network.",
        toggle,
      ),
      ports: about(
        "Ports of the host's loopback that appear on the sandbox's.",
        v.array(text(parseHostPort)),
      ),
      clipboard: about("Let the sandbox read an image from the clipboard. Never text.", toggle),
      ide: about("Let Claude's /ide reach the editor that has this project open.", toggle),
      notify: about("Notify when a long turn ends or the agent asks. On with a terminal.", toggle),
    }),
    "hide": about(
      "Project paths that the sandbox cannot read, as in .gitignore.",
      patterns,
    ),
    "checkpoints": keys({
      keep: about(
        "Paths that checkpoints hold whatever their size, as in .gitignore.",
        quickPatterns,
      ),
      skip: about("Paths that checkpoints leave out, as in .gitignore.", quickPatterns),
    }),
    "limits": keys({
      memory: about("Like 512m or 8g.", text(units.parseMemory)),
      cpus: about("Like 4 or 1.5.", text(units.parseCpus)),
      pids: about("The most processes and threads.", text(units.parseCount)),
      shm: about("Shared memory, like 2g.", text(units.parseMemory)),
    }),
    "keep-alive": about("How long an idle sandbox stays, like 10m.", text(units.parseDuration)),
    "caches": about("Folders in the sandbox that last between runs.", v.array(path(places))),
    "services": about(
      "Containers beside the sandbox, reached by name.",
      v.record(
        named(FORMS.service),
        keys({
          image: named(FORMS.image),
          env: variables(FORMS.serviceVariable),
          command: about("Replaces the image's command.", whole(template)),
          ports,
          volumes: about(
            "NAME:/path for a lasting volume, ./folder:/path for a folder of the host.",
            v.array(text((value) => parseServiceVolume(value, places))),
          ),
          ready: about("A command that succeeds once the service is ready.", whole(template)),
        }),
      ),
    ),
    "secrets": about(
      "Written by `asylum secret set`.",
      v.record(named(FORMS.variable), ciphertext),
    ),
    "agents": about(
      "Agents of your own.",
      v.record(
        named(FORMS.agent),
        keys({
          command: about("What starts it.", whole(anyText)),
          resume: about("The arguments that resume a conversation.", whole(anyText)),
          config: about("The folder that holds its config.", path(filePlaces)),
        }),
      ),
    ),
    "release-channel": about("Global file only.", choice(["stable", "dev"])),
    "engine": about("Global file only.", choice(["docker", "podman"])),
    "age-identity": about("Global file only. The key file for `secrets`.", path(filePlaces)),
    "image": about(
      "Global file only.",
      keys({
        "name": about("The repository part of the tags.", named(FORMS.repository)),
        "base": about("The image to build on.", named(FORMS.image)),
        "toolchains": about("All by default; node is always in.", whole(choice(TOOLCHAINS))),
        "extras": about("Tools that come from their vendors' own sites.", toggle),
        "build-network": about("The network that builds use.", named(FORMS.network)),
        "ca-certificates": about("PEM files to trust.", v.array(path(filePlaces))),
      }),
    ),
  });
}
