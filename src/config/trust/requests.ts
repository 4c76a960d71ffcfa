// Which settings need the user's approval. Pure. Whatever is not known to be harmless needs it, so
// a key that is added to the schema starts out guarded.

import { isWithin } from "../../host/paths.ts";
import { isFromProject, keyOf, placeOf, type Setting, shownValue } from "../layers.ts";
import type { LoadedConfig } from "../load.ts";
import { locate, merge, toConfig } from "../merge.ts";
import type { Config, NetworkMode, Port, Volume } from "../settings.ts";
import { isLoopback } from "../values/addresses.ts";
import { BUILT_IN_AGENT_NAMES, isAsStrict } from "../values/names.ts";
import { referencesIn } from "../values/references.ts";
import { namesSource } from "../values/versions.ts";

/** One thing to approve. */
export interface Request {
  key: string;
  /** All that the approval covers: if any of it changes, the approval lapses. */
  subject: unknown;
  settings: Setting[];
  /** What is asked for, as the user reads it. */
  lines: string[];
  place: string;
  /** What approving it allows. */
  effect: string;
  /** False if it makes no difference to this launch, though it would with other flags. */
  isActive: boolean;
}

const ALWAYS_HARMLESS =
  /^(tab-title|default-resume|(onboarding|env)\..*|features\.(session-name|allow-agent-terminal-title|onboarding))$/;

const EFFECTS: Record<string, string> = {
  "agent": "starts an agent that is not built in",
  "agents": "defines an agent, and copies its config folder from the host",
  "caches": "keeps a folder between runs",
  "checkpoints": "leaves these paths out of checkpoints, so undo cannot restore them",
  "credentials.github": "gives the sandbox the use of your GitHub account",
  "credentials.hosts": "reads that variable from the host, and sends its value to this host",
  "credentials.mode": "puts the real tokens into the sandbox, which your own setting keeps out",
  "docker": "gives the sandbox the privileges that an engine inside needs",
  "dotenv": "exports the project's .env, which you turned off",
  "features.checkpoints": "leaves `asylum undo` nothing to restore",
  "features.shadow-node-modules": "lets the sandbox change the node_modules that the host runs",
  "features.shadow-venv": "lets the sandbox change the Python environments that the host runs",
  "hide": "uncovers what another pattern hides",
  "host.browser": "lets the sandbox open web pages in your browser",
  "host.clipboard": "lets the sandbox read any image that you copy",
  "host.forward": "lets the sandbox listen on your loopback",
  "host.ide": "lets the sandbox talk to the editor that has this project open",
  "host.notify": "lets the sandbox show notifications on your desktop",
  "host.ports": "lets the sandbox reach whatever listens on this port of your loopback",
  "keep-alive": "lets the sandbox run on after its last session",
  "limits": "raises your own limit",
  "network.allow": "lets the sandbox reach this host",
  "network.mode": "is looser than your own setting",
  "packages": "runs in the image's build, outside the network policy",
  "ports": "opens a port to other machines",
  "secrets": "is decrypted with your identity",
  "services": "runs a container beside the sandbox",
  "versions": "installs that code in the image's build, outside the network policy",
};

export function requestsOf(loaded: LoadedConfig, root: string): Request[] {
  const inLayers = (...layers: string[]) =>
    loaded.layered.filter(({ origin }) => layers.includes(origin.layer));
  const users = toConfig(merge(inLayers("global")));
  const isFiltered = ["public", "allowlist"].includes(loaded.config.network.mode);
  const inForce = new Set(loaded.settings);
  // What a flag overrides is still listed, so that its approval outlasts the flag.
  const asked = merge(inLayers("global", "allowed", "project", "local")).filter(isFromProject);

  function request(key: string, settings: Setting[], effect: string, more?: unknown): Request {
    const subject = [key, settings.map((setting) => [setting.key, setting.value]), more];
    const isIdle = key === "network.allow" && !isFiltered;
    const isActive = settings.some((setting) => inForce.has(setting)) && !isIdle;
    const lines = settings.map((setting) => `${keyOf(setting)}: ${shownValue(setting)}`);
    return { key, subject, settings, lines, place: placeOf(settings[0]!.origin), effect, isActive };
  }

  const groups = Map.groupBy(asked.filter((setting) => !isHarmless(setting, users)), unitOf);
  const requests = [...groups].map(([unit, settings]) => {
    const key = typeof unit === "string" ? unit : keyOf(unit);
    // What a `!pattern` uncovers depends on the patterns that come before it.
    const { hide } = loaded.config;
    const earlier = key === "hide" ? hide.slice(0, hide.indexOf(settings[0]!.value as string)) : [];
    return request(key, settings, effectOf(key, settings), earlier.filter((p) => p[0] !== "!"));
  });
  for (const setting of asked) {
    const names = hostVariablesIn(setting, loaded.config);
    for (const name of names) {
      requests.push(request(keyOf(setting), [setting], `reads ${name} from the host`, name));
    }
  }
  for (const setting of loaded.settings.filter((s) => s.isRedirected && !isFromProject(s))) {
    const effect = `follows a link that the sandbox can change, and ${mounts(setting)}`;
    requests.push(request(keyOf(setting), [setting], effect));
  }
  return [...requests, ...envFileRequest(loaded, root)];
}

function isHarmless(setting: Setting, users: Config): boolean {
  const [key, { value }] = [keyOf(setting), setting];
  if (ALWAYS_HARMLESS.test(key)) return true;
  if (setting.key[0] === "versions") return !namesSource(setting.key[1]!);
  if (key === "agent") {
    return BUILT_IN_AGENT_NAMES.includes(value as string) || value === users.agent;
  }
  if (key === "hide" || key === "checkpoints.keep") return !(value as string).startsWith("!");
  if (key === "ports") return isLoopback((value as Port).address);
  // Over the user's own `off`, any other mode hands the sandbox more.
  if (key === "dotenv") return value === "off" || users.dotenv !== "off";
  if (key === "docker") return !value || users.docker;
  if (key === "credentials.mode") return value === "outside" || users.credentials.mode === "inside";
  if (key === "credentials.github") return !value || users.credentials.github === true;
  if (key === "network.mode") return isAsStrict(value as NetworkMode, users.network.mode);
  if (key === "host.ports" || !/^(features|host|limits|keep-alive)\b/.test(key)) return false;
  const [holder, field] = locate(users, setting.key);
  const own = holder[field];
  if (typeof value === "number") return value <= (own as number ?? Infinity);
  if (key.startsWith("host.")) return !value || own === true;
  return value === own || value === true && /checkpoints|shadow-/.test(key);
}

/** Parts that act together are approved together, so that none can be dropped unseen. */
function unitOf(setting: Setting): string | Setting {
  const isPart = /^(services\.|agents\.|packages\.run$)/.test(keyOf(setting));
  return isPart ? setting.key.slice(0, 2).join(".") : setting;
}

function effectOf(key: string, settings: Setting[]): string {
  const general = EFFECTS[key.split(".", 2).join(".")] ?? EFFECTS[key.split(".")[0]!];
  const folders = settings.filter(({ isRedirected }) => isRedirected !== undefined).map(mounts);
  return [general ?? [], folders].flat().join("; ");
}

function mounts({ value }: Setting): string {
  const { source, readOnly } = value as Volume;
  return `mounts the host's ${source}, ${readOnly ? "read-only" : "writable"}`;
}

/** Secrets do not count: they reach the sandbox anyway, and have approvals of their own. */
function hostVariablesIn(setting: Setting, config: Config): string[] {
  if (!/^(env\.|services\.[^.]+\.(env\.|command$|ready$))/.test(keyOf(setting))) return [];
  const names = [setting.value as string | string[]].flat().flatMap(referencesIn);
  return [...new Set(names)].filter((name) => !Object.hasOwn(config.secrets, name));
}

function envFileRequest({ envFile }: LoadedConfig, root: string): Request[] {
  if (envFile === undefined || isWithin(root, envFile)) return [];
  const effect = `is a link out of the project, and reads variables from the host's ${envFile}`;
  const [key, subject] = [".env", [".env", envFile]];
  return [{ key, subject, settings: [], lines: [key], place: key, effect, isActive: true }];
}
