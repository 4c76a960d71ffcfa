// What a launch needs of the host.

import type { Config } from "../config/settings.ts";
import { bracketed, LOOPBACK } from "../config/values/addresses.ts";
import { tryGit } from "../git/run.ts";
import { attempt, expecting } from "../host/errors.ts";
import { remove, stat } from "../host/files.ts";
import { fail, type Finding, ok, warn } from "../host/finding.ts";
import type { Host } from "../host/host.ts";
import { abbreviateHome, ancestry, join } from "../host/paths.ts";
import { MissingProgram, run } from "../host/process.ts";
import { formatBytes, shellQuote } from "../host/text.ts";
import type { PlannedLaunch } from "../launch/context.ts";
import { isProxied } from "../network/policy.ts";
import { upstreamOf } from "../network/upstream.ts";
import { allPorts, type Plan } from "../plan/plan.ts";
import { readRecord } from "../session/record.ts";

const MIB = 1024 * 1024;
const FULL = 20 * MIB;
/** About what a first build takes. */
const LOW = 6 * 1024 * MIB;

/** What lies in a folder that we may not enter counts as missing. */
const isVisible = (path: string) => attempt(() => stat(path)) !== undefined;

const existingPart = (path: string) => ancestry(path).find(isVisible) ?? "/";

export function checkState({ stateDir, home }: Host): Finding[] {
  const folders = ["", "projects", "agents", "locks"].map((name) => join(stateDir, name));
  for (const dir of new Set(folders.map(existingPart))) {
    try {
      remove(Deno.makeTempFileSync({ dir }));
    } catch {
      const fix = isVisible(stateDir)
        ? `Make it yours: \`sudo chown -R "$USER" ${shellQuote(stateDir)}\`.`
        : "Set ASYLUM_HOME to a folder that you can write.";
      return [fail("permissions", `${dir} cannot be written.`, fix)];
    }
  }
  return [ok("permissions", `${abbreviateHome(home, stateDir)} is writable.`)];
}

/** The fullest of the disks. An engine in a VM has its `storage` out of our sight. */
export async function checkDisk(host: Host, root?: string, storage?: string): Promise<Finding[]> {
  const paths = [host.stateDir, ...[root, storage].filter((path) => path && isVisible(path))];
  const disks = await Promise.all(paths.map(async (path = "") => {
    const { stdout } = await run("df", ["-Pk", existingPart(path)]);
    return { path, free: Number(stdout.match(/\s(\d+)\s+\d+%\s/)?.[1] ?? Infinity) * 1024 };
  }));
  const { path, free } = disks.reduce((a, b) => a.free <= b.free ? a : b);
  if (free === Infinity) return [];
  const detail = `${formatBytes(free)} is free for ${abbreviateHome(host.home, path)}.`;
  const fix = "Free some space. `asylum cleanup` removes asylum's images and caches.";
  return [free >= LOW ? ok("disk", detail) : (free < FULL ? fail : warn)("disk", detail, fix)];
}

export async function checkGit(host: Host, config?: Config): Promise<Finding[]> {
  const answer = await tryGit(host, ["--version"]).catch(expecting(MissingProgram));
  // Until its developer tools are installed, macOS has a git that only fails.
  if (answer?.ok) return [ok("git", `${answer.stdout.trim()} is installed.`)];
  const detail = "git is not installed. Checkpoints and branch sandboxes need it.";
  return [(config?.features.checkpoints === false ? warn : fail)("git", detail, "Install git.")];
}

export function checkPorts({ project, plan }: PlannedLaunch): Finding[] {
  const running = readRecord(project);
  const own = running ? allPorts(running.plan).map(({ host }) => host) : [];
  return allPorts(plan)
    .filter(({ address, host, protocol }) =>
      protocol === "tcp" && !own.includes(host) && isTaken(address, host)
    )
    .map(({ address, host }) => {
      const fix = "Stop what is using it, or pick another host port.";
      return fail("ports", `${bracketed(address)}:${host} is taken.`, fix);
    });
}

function isTaken(hostname: string, port: number): boolean {
  try {
    Deno.listen({ hostname, port }).close();
    return false;
  } catch (error) {
    // The engine may listen where we may not.
    return error instanceof Deno.errors.AddrInUse;
  }
}

export function checkProxy({ env }: Host, plan?: Plan): Finding[] {
  // Throws for a kind of proxy that the egress proxy cannot use.
  if (plan && isProxied(plan)) upstreamOf(env);
  const name = Object.keys(env).filter((name) => /^https?_proxy$/i.test(name)).find((name) =>
    LOOPBACK.test(URL.parse(`http://${env[name]?.replace(/^\w+:\/\//, "")}`)?.hostname ?? "")
  );
  if (!name) return [];
  const detail = `${name} names this machine's loopback, which a container cannot reach.`;
  const fix = "Have the proxy listen on an address that containers reach, and name that.";
  return [warn("proxy", detail, fix)];
}
