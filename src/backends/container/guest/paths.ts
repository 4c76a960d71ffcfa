/** Where the folder that guest.ts writes appears inside. */
export const GUEST = "/opt/asylum-host";

export function guestScript(name: "init" | "enter" | "signal" | "diagnose"): string[] {
  return ["/bin/sh", `${GUEST}/${name}.sh`];
}
