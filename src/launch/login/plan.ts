// The sandbox in which a login runs: the base image, one account's real folder, and no project.

import type { LoginFlow } from "../../agents/agent.ts";
import type { SandboxRequest } from "../../backends/backend.ts";
import { type Config, defaultConfig } from "../../config/settings.ts";
import { fillIn } from "../../config/values/references.ts";
import type { Host, Variables } from "../../host/host.ts";
import { proxyVariables } from "../../network/policy.ts";
import { planSandbox } from "../../plan/plan.ts";
import { loginProject } from "../../project/login-project.ts";
import { userOf } from "../facts.ts";
import type { Account } from "./accounts.ts";

export interface LoginRequest extends SandboxRequest {
  /** What an allowlist lets through unasked. */
  reachable: string[];
  variables: Variables;
}

/** `global` is the user's own config. `mode` is from `--network`. */
export function planLogin(
  host: Host,
  account: Account,
  flow: LoginFlow,
  global: Config,
  mode?: Config["network"]["mode"],
): LoginRequest {
  const port = flow.callback?.port;
  const config: Config = {
    ...defaultConfig(),
    engine: global.engine,
    image: global.image,
    host: { ...defaultConfig().host, browser: global.host.browser },
    network: mode ? { ...global.network, mode } : networkOf(global),
    ports: port ? [{ address: "127.0.0.1", host: port, sandbox: port, protocol: "tcp" }] : [],
  };
  const project = loginProject(host, account.name);
  const usual = planSandbox(config, {
    project,
    stateDir: host.stateDir,
    user: userOf(host),
    agentFolders: [{ source: account.folder("inside"), target: account.mountPoint }],
    shadowed: [],
    hidden: [],
    git: { outside: [], readOnly: [project.root] },
  });
  const kept = [project.root, account.mountPoint];
  const plan = { ...usual, mounts: usual.mounts.filter(({ target }) => kept.includes(target)) };
  const { mode: policy } = plan.network;
  return {
    project,
    plan,
    config,
    reachable: policy === "allowlist" ? account.hosts.map((name) => `${name}:443`) : [],
    variables: {
      ...picked(host.env, /^(TERM|COLORTERM|NO_COLOR|GOOGLE_CLOUD_PROJECT)$/),
      ...proxyVariables(plan, { ...host.env, ...ownProxy(host, global) }),
      // No key of the host's: with one, some flows would skip the login, and gh would refuse it.
      ...account.agent?.variables?.(host.home, config, {}),
      ...flow.variables,
    },
  };
}

/** No login could work with the network off, so then it reaches its own hosts alone. */
function networkOf({ network }: Config): Config["network"] {
  return network.mode === "off" ? { mode: "allowlist", allow: [] } : network;
}

/** Where the host's proxy is on its loopback, `env` is how sandboxes get another address for it. */
function ownProxy(host: Host, { env }: Config): Variables {
  const lookUp = (name: string, fallback = "") => host.env[name] || fallback;
  const entries = Object.entries(picked(env, /_proxy$/i));
  return Object.fromEntries(entries.map(([name, text]) => [name, fillIn(text, lookUp)]));
}

function picked(variables: Variables, names: RegExp): Variables {
  return Object.fromEntries(Object.entries(variables).filter(([name]) => names.test(name)));
}
