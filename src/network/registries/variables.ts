// The host's variables that name package registries. They stay variables, and so keep their rank
// above a project's own files.

import type { Advice } from "../../host/finding.ts";
import type { Variables } from "../../host/host.ts";
import type { Policy } from "../policy.ts";
import { Screen } from "./screen.ts";

const GENERAL = new RegExp(
  "^(p?npm_config_registry|P?NPM_CONFIG_REGISTRY|YARN_(NPM_REGISTRY_SERVER|REGISTRY)|GOPROXY|" +
    "(PIP|UV)_(EXTRA_)?INDEX_URL|UV_(DEFAULT_)?INDEX)$",
);
const SCOPED = /^CARGO_REGISTRIES_\w+_INDEX$/;
/** These hold names of hosts and modules, and no address. */
export const NAME_LISTS = /^(GOPRIVATE|GONOPROXY|GONOSUMDB|PIP_TRUSTED_HOST)$/;

/** Leaves out what the session's `own` variables set. `policy` is asked only if it matters. */
export function registryVariables(hostEnv: Variables, own: Variables, policy: () => Policy) {
  const variables: Variables = {};
  const notices: Advice[] = [];
  for (const [name, value] of Object.entries(hostEnv)) {
    if (NAME_LISTS.test(name)) variables[name] = value;
    if (!GENERAL.test(name) && !SCOPED.test(name)) continue;
    // npm reads its variables in either case.
    if (Object.keys(own).some((other) => other.toUpperCase() === name.toUpperCase())) continue;
    const screen = new Screen(policy(), name, `-e ${name}`);
    const passed = SCOPED.test(name) ? screen.scoped(value) : screen.general(value);
    if (passed) variables[name] = passed;
    notices.push(...screen.notices);
  }
  return { variables, notices };
}
