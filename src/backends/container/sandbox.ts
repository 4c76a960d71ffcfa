// What can be done with a sandbox's container once it has started.

import type { Config } from "../../config/settings.ts";
import type { Grant } from "../../credentials/grant.ts";
import { withFifo, writeFifo } from "../../host/fifo.ts";
import { lstat } from "../../host/files.ts";
import type { Host } from "../../host/host.ts";
import { join } from "../../host/paths.ts";
import type { Signal } from "../../host/signals.ts";
import type { Policy } from "../../network/policy.ts";
import type { Plan } from "../../plan/plan.ts";
import type { Project } from "../../project/identity.ts";
import type { Claim, Launcher, Running, Sandbox, ServiceState, Stdio, Task } from "../backend.ts";
import { engineOf, type SavedContainer } from "./context.ts";
import { diagnose } from "./diagnose.ts";
import type { Engine } from "./engine/client.ts";
import { execArgs, execute, inspectContainers, isRunning } from "./engine/containers.ts";
import { addressesOf, chosenEngine, endpointOf } from "./engine/detect.ts";
import { commandStatus, withParent } from "./exit-status.ts";
import { envFileText } from "./guest/env-file.ts";
import { GIT_OVERRIDES } from "./guest/git-config.ts";
import { imageVariables } from "./image/recipe.ts";
import { guestScript, serviceContainerName } from "./names.ts";
import { isPaused, mayBePaused, pauseIfIdle, resume } from "./pause.ts";
import { reloadEgressProxy, tellEgressProxy } from "./proxy/egress-proxy.ts";
import { relayPorts } from "./proxy/relays.ts";
import { noteRootUse, readRootSign } from "./root-sign.ts";
import { partPath } from "./sandbox-folder.ts";

/** What guest/signal.sh exits with for a command that has not started. */
const NOT_STARTED = 3;

export class ContainerSandbox implements Sandbox {
  readonly traits;
  readonly details;
  private engine: Engine;

  constructor(
    private host: Host,
    private project: Project,
    private plan: Plan,
    private saved: SavedContainer,
    private launcher?: Launcher,
  ) {
    const { container, image, engine, endpoint } = saved;
    this.traits = { image };
    this.details = { container, engine, place: [engine, ...addressesOf(endpoint)].join(" at ") };
    this.engine = engineOf(host, saved, launcher?.children);
  }

  isElsewhere(config: Config): boolean {
    const { host: { env }, saved: { engine, endpoint } } = this;
    return (chosenEngine(env, config.engine) ?? engine) !== engine ||
      JSON.stringify(endpointOf(env)) !== JSON.stringify(endpoint);
  }

  variables(config: Config, asRoot: boolean): Record<string, string> {
    const { home, name } = this.plan.user;
    const user = asRoot || this.saved.uid === 0 ? "root" : name;
    return {
      // Root's files must not end up among the user's caches.
      ...{ HOME: asRoot ? "/root" : home, USER: user, LOGNAME: user, SHELL: "/usr/bin/zsh" },
      ...GIT_OVERRIDES,
      ...imageVariables(config),
    };
  }

  ownPorts(): number[] {
    return relayPorts(this.plan);
  }

  hasBridgePrograms(): boolean {
    return lstat(join(partPath(this.project, this.saved.container, "guest"), "bin")) !== undefined;
  }

  async exec(task: Task, stdio: Stdio): Promise<Running> {
    const { launcher, saved: { container, uid, gid } } = this;
    if (!launcher) throw new Error("exec needs a launcher");
    if (mayBePaused(this.project, container)) await resume(this.engine, this.project, container);
    if (task.asRoot) noteRootUse(this.project, container);
    const isAttached = stdio === "attached";
    const isDuplex = stdio === "duplex";
    const tty = isAttached && this.host.terminal.isInteractive;
    const envFile = launcher.pipes[isAttached || isDuplex ? stdio : "helper"];
    const user = task.asRoot ? "0:0" : `${uid}:${gid}`;
    const args = execArgs(container, withParent(guestScript("enter")), {
      user,
      stdin: isAttached || isDuplex,
      tty,
      envFile,
    });
    const client = this.engine.spawn(args, {
      stdin: isAttached ? "inherit" : isDuplex ? "piped" : "null",
      stdout: isAttached ? "inherit" : "piped",
      stderr: stdio === "quiet" || isDuplex ? "null" : "inherit",
      // Without a terminal, Ctrl-C would end the client before the command could answer it.
      detached: isAttached && !tty || isDuplex,
    }, withFifo(envFile));
    // Signals find a session's processes by this id.
    const session = isDuplex ? `${launcher.id}-duplex` : launcher.id;
    const text = envFileText(session, task, tty ? Deno.consoleSize() : undefined);
    await writeFifo(envFile, text, client.status);
    return {
      // Each throws unless it is piped.
      get stdin() {
        return client.stdin;
      },
      get stdout() {
        return client.stdout;
      },
      kill: (signal) => client.kill(signal),
      status: client.status.then((its) => commandStatus(this.engine, container, session, its)),
    };
  }

  async signal(session: string, signal: Signal, { end }: { end: boolean }): Promise<boolean> {
    const command = [...guestScript("signal"), session, signal.slice(3), ...end ? ["end"] : []];
    const wasPaused = mayBePaused(this.project, this.saved.container);
    const { code } = await execute(this.engine, this.saved.container, command);
    return !wasPaused && code !== NOT_STARTED;
  }

  explainExit(status: number): Promise<void> {
    return diagnose(this.engine, this.saved.container, this.plan, status);
  }

  async setNetwork(policy: Policy): Promise<void> {
    await reloadEgressProxy(this.host, this.project, this.saved, policy);
  }

  async grant(grants: Grant[]): Promise<void> {
    await tellEgressProxy(this.host, this.saved, "grant", JSON.stringify(grants));
  }

  isRunning(): Promise<boolean> {
    return isRunning(this.engine, this.saved.container);
  }

  pauseIfIdle(): Promise<boolean> {
    return pauseIfIdle(this.engine, this.project, this.saved.container);
  }

  isPaused(): Promise<boolean> {
    return isPaused(this.engine, this.project, this.saved.container);
  }

  lastRootUse(): number | undefined {
    // An engine inside runs things as root with no sudo.
    if (this.plan.innerEngine) return Date.now();
    const time = readRootSign(this.project, this.saved.container);
    // Under rootless Docker every session is root, and `tar` alone can make another user's files.
    return this.saved.uid === this.host.uid ? time : time || undefined;
  }

  async giveBack(claim: Claim): Promise<void> {
    const { giveBack } = await import("./give-back.ts");
    await giveBack(this.engine, this.project, this.saved, claim);
  }

  async services(): Promise<ServiceState[]> {
    const services = Object.entries(this.plan.services).map(([name, { image }]) => (
      { name, image, container: serviceContainerName(this.saved, name) }
    ));
    const found = await this.host.terminal.warnOnError(() =>
      inspectContainers(this.engine, services.map(({ container }) => container))
    );
    return services.map((service) => ({
      ...service,
      running: found?.some(({ name, running }) => running && name === service.container) ?? null,
    }));
  }

  async wait(signal: AbortSignal): Promise<void> {
    await this.engine.attempt(["wait", this.saved.container], { signal });
  }
}
