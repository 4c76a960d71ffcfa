// The seam between a launch and whatever runs its sandbox. Locks, trust, the guard and checkpoints
// stay above it. Engines, images and containers stay below.

import type { Config } from "../config/settings.ts";
import type { Grant } from "../credentials/grant.ts";
import { EngineError } from "../host/errors.ts";
import type { Finding } from "../host/finding.ts";
import type { PidFile } from "../host/pid-file.ts";
import type { Signal } from "../host/signals.ts";
import type { Policy } from "../network/policy.ts";
import type { Plan } from "../plan/plan.ts";
import type { Project } from "../project/identity.ts";

export interface Backend {
  /** Refuses a plan that it cannot enforce. Every launch asks, so this must be quick. */
  check(request: SandboxRequest): Promise<Traits>;
  /** Does what may take minutes, such as a build, and touches neither project nor sandbox. */
  prepare(request: SandboxRequest, options: PrepareOptions): Promise<Prepared>;
  /** The sandbox that a record describes, running or not. */
  open(project: Project, record: Recorded, launcher?: Launcher): Sandbox;
  /** What to save of a running sandbox whose record is lost, if `request` is what started it. */
  find(request: SandboxRequest): Promise<Saved | undefined>;
  /** Removes all of the project's sandbox but its volumes, with or without a record. */
  remove(project: Project, record?: Recorded): Promise<void>;
  /** Where `record` ran, or else where a launch with the global `config` would. */
  installation(config: Config, record?: Recorded): Promise<Installation>;
}

export interface Prepared {
  saved: Saved;
  /** The hosts that the sandbox's package tools download from. Only for an allowlist. */
  packageSources: string[];
  /** Runs nothing of the user's, except services. `homeFiles` are texts by their relative paths. */
  start(policy: Policy, homeFiles: Record<string, string>): Promise<void>;
}

export interface Sandbox {
  traits: Traits;
  /** For `ls` and `status`. `place` is the engine with its address. */
  details: { container: string; engine: string; place: string };
  /** Whether a launch with `config` would start it on another engine. */
  isElsewhere(config: Config): boolean;
  /** What each session's environment starts from. */
  variables(config: Config, asRoot: boolean): Record<string, string>;
  /** The TCP ports on which the back end itself listens inside. */
  ownPorts(): number[];
  /** Whether it has `BRIDGE_PROGRAMS`. One that an earlier release started does not. */
  hasBridgePrograms(): boolean;
  /** Needs the launcher that `open` was given. */
  exec(task: Task, stdio: Stdio): Promise<Running>;
  /** With `end`, kills what outlasts the signal. False if the command has yet to start. */
  signal(session: string, signal: Signal, options: { end: boolean }): Promise<boolean>;
  /** Throws if the sandbox, and not the command, is why a session ended with `status`. */
  explainExit(status: number): Promise<void>;
  /** Returns once `policy` is enforced. Its mode must be the one that the sandbox started with. */
  setNetwork(policy: Policy): Promise<void>;
  /** Gives its broker these tokens, until the sandbox ends. Only for a plan with a broker. */
  grant(grants: Grant[]): Promise<void>;
  /** True for a paused one too. */
  isRunning(): Promise<boolean>;
  /** Unless something of the user's seems to run. If true, nothing in it runs until an `exec`. */
  pauseIfIdle(): Promise<boolean>;
  /** Not the sandbox's own word. Quick if it has not been paused since the last `exec`. */
  isPaused(): Promise<boolean>;
  /** When another user than the sessions' last acted: zero for never, undefined if unknown. Quick. */
  lastRootUse(): number | undefined;
  /** Makes the files the user's. Relies on nothing in the sandbox, which may be gone. */
  giveBack(claim: Claim): Promise<void>;
  services(): Promise<ServiceState[]>;
  /** Resolves when the sandbox ends or `signal` aborts. */
  wait(signal: AbortSignal): Promise<void>;
}

/**
 * Another owner's files that were born between two times, in milliseconds. Never one that lies in
 * another owner's older folder, beyond a link or a mount, or that has a name outside `folders` too.
 */
export interface Claim {
  /** Real paths of the host. */
  folders: string[];
  /** Paths in them that stay as they are, with all that they hold. */
  spared: string[];
  from: number;
  until: number;
}

/** What outlasts every sandbox, for `doctor`, `cleanup` and `rm`. */
export interface Installation {
  description: string;
  /** Where it keeps images and volumes, which may be on another machine. */
  folder?: string;
  /** The kind of host, and what is known not to work on it or with a project at `root`. */
  describeHost(root?: string): Promise<Finding[]>;
  examine(request: SandboxRequest): Promise<Finding[]>;
  /** Those of `commands` that the sandbox would not have. Undefined if there is no telling. */
  missingCommands(request: SandboxRequest, commands: string[]): Promise<string[] | undefined>;
  volumes(filter: { project?: Project; role?: "cache" | "data" }): Promise<StoredVolume[]>;
  /** Returns those that are in use, and so were kept. */
  removeVolumes(volumes: StoredVolume[]): Promise<string[]>;
  pruneImages(options: { dryRun?: boolean }): Promise<Pruned>;
}

/** Images by their tags, or by a short id if they have none. */
export interface Pruned {
  removed: string[];
  inUse: string[];
  /** What stays of the removed ones. */
  note?: string;
}

export interface SandboxRequest {
  project: Project;
  plan: Plan;
  config: Config;
}

/** What the back end adds to a plan, such as the image. A sandbox with others does not fit. */
export type Traits = Record<string, string>;

/** The back end's own part of a sandbox's record. */
export type Saved = Record<string, unknown>;

export interface Recorded {
  plan: Plan;
  saved: Saved;
}

/** The process that a session belongs to. */
export interface Launcher {
  id: string;
  /** Children outlive a launcher that is killed, so its reaper must know of them. */
  children: PidFile;
  /** Where to make the pipe for a task. The reaper releases a child that is waiting there. */
  pipes: { attached: string; helper: string; duplex: string };
}

export interface PrepareOptions {
  launcher: Launcher;
  /** Cancels the start as well. */
  signal: AbortSignal;
  rebuild?: boolean;
}

export interface Task {
  command: string[];
  cwd: string;
  variables: Record<string, string>;
  asRoot?: boolean;
}

/**
 * `attached`: the user's own streams. Otherwise stdout is piped, and `quiet` drops stderr. `duplex`
 * is `quiet` with stdin piped too, for a task that runs beside the session and gets no signal.
 */
export type Stdio = "attached" | "piped" | "quiet" | "duplex";

/** With a `signal`, that ended what led to the command, which itself may still be running. */
export type Status = Pick<Deno.CommandStatus, "code" | "signal">;

export interface Running extends Pick<Deno.ChildProcess, "stdin" | "stdout" | "kill"> {
  status: Promise<Status>;
}

export interface ServiceState {
  name: string;
  image: string;
  container: string;
  /** Null if the engine does not answer. */
  running: boolean | null;
}

export interface StoredVolume {
  name: string;
  projectId?: string;
}

/** The engine itself does not answer, as opposed to refusing one call. */
export class EngineUnreachable extends EngineError {
  constructor(cause: string, nextStep: string, readonly missing = false) {
    super(cause, nextStep);
  }
}

/** From `remove`: nothing of the sandbox runs any more, but some of it is still there. */
export class PartlyRemoved extends EngineError {}
