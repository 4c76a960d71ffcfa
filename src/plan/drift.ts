// How the sandbox that is wanted differs from the one that is running.

import { NETWORK_MODES } from "../config/settings.ts";
import { isLoopback } from "../config/values/addresses.ts";
import { isWithin, rebase } from "../host/paths.ts";
import { describePort } from "./describe.ts";
import { type Bind, bindsOf, givenBinds, isGithubMount, mountAt } from "./mounts.ts";
import { allPorts, DEFAULT_SHM, type Plan, serviceBinds } from "./plan.ts";

const PARTS: Record<keyof Plan, string> = {
  root: "project",
  user: "user",
  mounts: "mounts",
  ports: "ports",
  network: "network",
  credentials: "credentials",
  github: "credentials.github",
  hide: "hide",
  limits: "limits",
  shm: "limits.shm",
  innerEngine: "docker",
  services: "services",
  agentSetsTitle: "features",
};

export function differences(running: Plan, wanted: Plan): string[] {
  // A sandbox of an earlier release differs only from a size that the user chose.
  const known = { shm: DEFAULT_SHM, ...running };
  // Nor does it differ by the GitHub login, which it could not have.
  if (running.github === undefined) {
    const mounts = wanted.mounts.filter((mount) => !isGithubMount(mount));
    wanted = { ...wanted, github: undefined, mounts };
  }
  return Object.entries(PARTS).filter(([key]) =>
    JSON.stringify(known[key as keyof Plan]) !== JSON.stringify(wanted[key as keyof Plan])
  ).map(([, name]) => name);
}

/** What `hide` matches now and the sandbox does not cover. A replaced file loses its cover. */
export function newlyHidden(running: Plan, wanted: Plan, replaced: string[] = []): string[] {
  const hidden = ({ mounts }: Plan) => mounts.flatMap((m) => m.kind === "hidden" ? m.target : []);
  const covered = new Set(hidden(running)).difference(new Set(replaced));
  return hidden(wanted).filter((path) => !covered.has(path));
}

/** The restrictions that are asked for and that the running sandbox does not enforce. */
export function unenforced(running: Plan, wanted: Plan): string[] {
  const rank = ({ network }: Plan) => NETWORK_MODES.indexOf(network.mode);
  const filtered = ["public", "allowlist"].includes(running.network.mode);
  const noLongerAllowed = filtered && rank(wanted) === rank(running)
    ? running.network.allow.filter((host) => !wanted.network.allow.includes(host))
    : [];
  const lower = (["memory", "cpus", "pids"] as const).filter((limit) =>
    (wanted.limits[limit] ?? Infinity) < (running.limits[limit] ?? Infinity)
  );
  return [
    ...rank(wanted) > rank(running) ? [`network: ${wanted.network.mode}`] : [],
    ...noLongerAllowed.map((host) => `no access to ${host}`),
    ...stillInside(running, wanted),
    ...running.github && !wanted.github ? ["credentials.github: false"] : [],
    ...wanted.hide.filter((pattern) => !running.hide.includes(pattern)).map((p) => `hide: ${p}`),
    ...running.hide.filter((pattern) => pattern.startsWith("!") && !wanted.hide.includes(pattern))
      .map((pattern) => `hide: ${pattern.slice(1)}`),
    ...lower.map((limit) => `limits.${limit}`),
    ...givenBinds(wanted).filter((volume) => volume.readOnly && isWritable(volume, running, wanted))
      .map(({ source }) => `read-only ${source}`),
  ];
}

/** An earlier session may hold the real value of a variable that the sandbox has no route for. */
function stillInside({ credentials: running }: Plan, { credentials: wanted }: Plan): string[] {
  if (!wanted) return [];
  if (!running) return ["credentials: outside"];
  return Object.keys(wanted.variables).filter((name) => !Object.hasOwn(running.variables, name))
    .map((name) => `credentials.hosts.${name}`);
}

/** What the running sandbox can reach and the wanted one could not, in phrases. */
export function extraReach(running: Plan, wanted: Plan): string[] {
  const granted = [...bindsOf(wanted), ...serviceBinds(wanted)];
  const paths = [...givenBinds(running), ...serviceBinds(running)].filter(({ source, readOnly }) =>
    !granted.some((bind) => isWithin(bind.source, source) && (readOnly || !bind.readOnly))
  );
  const openPorts = (plan: Plan) =>
    allPorts(plan).filter(({ address }) => !isLoopback(address)).map(describePort);
  return [
    ...running.innerEngine && !wanted.innerEngine
      ? ["It has Docker inside, with privileges that can reach the host."]
      : [],
    ...paths.map(({ source, readOnly }) => `It can ${readOnly ? "read" : "write"} ${source}.`),
    ...openPorts(running).filter((port) => !openPorts(wanted).includes(port))
      .map((port) => `Other machines can connect to it, at ${port}.`),
  ];
}

/** Whether `running` can write the volume's place, or its source in a way that `wanted` cannot. */
function isWritable({ source, target }: Bind, running: Plan, wanted: Plan): boolean {
  const inPlace = mountAt(running.mounts, target);
  const intended = writablePaths(wanted, source);
  return inPlace?.kind === "bind" && !inPlace.readOnly ||
    writablePaths(running, source).some((path) => !intended.includes(path));
}

/** The paths in the sandbox through which the host's `source`, or a part of it, can be written. */
function writablePaths(plan: Plan, source: string): string[] {
  return bindsOf(plan).flatMap((bind) => {
    if (bind.readOnly) return [];
    if (isWithin(source, bind.source)) return bind.target;
    const path = rebase(source, bind.source, bind.target);
    return isWithin(bind.source, source) && mountAt(plan.mounts, path) === bind ? path : [];
  });
}
