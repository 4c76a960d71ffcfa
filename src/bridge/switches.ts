// What a session offers its sandbox of the host. Pure.

import type { HostSettings, NetworkMode } from "../config/settings.ts";

export type HostSwitches = Required<HostSettings>;

/** `isAttended`: whether a person has the session on a terminal. What is set holds either way. */
export function hostSwitches(set: HostSettings, isAttended: boolean, network: NetworkMode) {
  return {
    browser: set.browser ?? isAttended,
    // A page that the sandbox serves runs in the user's browser, which no policy holds.
    forward: set.forward ?? (isAttended && network === "open"),
    ports: set.ports,
    clipboard: set.clipboard,
    ide: set.ide,
    notify: set.notify ?? isAttended,
  } satisfies HostSwitches;
}

/** Those that are on, such as `browser` and `port 3845`. */
export function describeSwitches({ ports, ...switches }: HostSwitches): string[] {
  const names = Object.entries(switches).filter(([, isOn]) => isOn).map(([name]) => name);
  return [...names, ...ports.map((port) => `port ${port}`)];
}
