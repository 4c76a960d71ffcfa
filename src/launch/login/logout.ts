// Removes a login from asylum's folders. It needs neither an engine nor the network.

import { type Config, CREDENTIAL_MODES, defaultConfig } from "../../config/settings.ts";
import { brokerState } from "../../credentials/folders.ts";
import { lstat } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { lock } from "../../host/locks.ts";
import { abbreviateHome, join } from "../../host/paths.ts";
import { type Account, configHere } from "./accounts.ts";
import { forgetDeclined } from "./declined.ts";

const QUIET_WAIT_MS = 1000;

export async function logOut(host: Host, account: Account, { dryRun = false } = {}) {
  const { terminal } = host;
  const { name, login } = account;
  const folder = account.folder("inside");
  const hadLogin = login.stored(folder) !== undefined;
  const none = `There is no stored login for ${name}.`;
  if (dryRun) return terminal.print(hadLogin ? `Would remove ${name}'s login.` : none);

  {
    // A broker that is refreshing the login would store it again.
    using _lock = await lock(
      join(brokerState(host), `${name}.lock`),
      () =>
        terminal.noteIfSlow("Waiting for a sandbox that is renewing this login.", QUIET_WAIT_MS),
    );
    for (const place of CREDENTIAL_MODES.map(account.folder)) if (lstat(place)) login.remove(place);
  }
  forgetDeclined(host, name);
  terminal.note(hadLogin ? `Removed ${name}'s login from all sandboxes. It is not revoked.` : none);

  // A broken config must not make a logout look as if it had failed.
  const config = await configHere(host).catch(defaultConfig);
  const sources = otherSources(host, account, config);
  if (sources.length > 0) terminal.note(`${name} still gets a key from ${sources.join(", and ")}.`);
}

function otherSources(host: Host, { login, agent, folder }: Account, config: Config): string[] {
  // An agent's keys are passed unasked, and GitHub's are not.
  const inHost = agent ? login.keys.filter((key) => host.env[key]) : [];
  const inConfig = login.keys.filter((key) => config.env[key] || config.secrets[key]);
  const real = folder("inside");
  return [
    ...inHost.map((key) => `the host's ${key}`),
    ...inConfig.map((key) => `${key} in asylum's config`),
    ...!agent && config.credentials.github ? ["the host, by `credentials.github: true`"] : [],
    ...login.isDone(real, {}) ? [`its settings in ${abbreviateHome(host.home, real)}`] : [],
  ];
}
