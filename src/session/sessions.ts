// A session is a lock that its launcher holds. Nothing is counted, so nothing can be miscounted.

import * as v from "valibot";
import type { Launcher } from "../backends/backend.ts";
import type { ProjectContext } from "../backends/select.ts";
import { releaseReader } from "../host/fifo.ts";
import { list, lstat, remove } from "../host/files.ts";
import { randomId } from "../host/hash.ts";
import { isLocked, type Lock, lock } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import { PidFile } from "../host/pid-file.ts";
import { kill, selfCommand, SHELL, sleep, spawn } from "../host/process.ts";
import { StateFile } from "../host/state.ts";
import type { Project } from "../project/identity.ts";
import { storedProject } from "../project/registry.ts";
import { isBeingStopped } from "./locks.ts";

const SessionInfo = v.object({
  mode: v.picklist(["agent", "shell", "admin", "run", "code"]),
  agent: v.string(),
  cwd: v.string(),
  pid: v.number(),
  startedAt: v.string(),
  /** What it offers of the host, in words. An earlier release's does not say. */
  host: v.optional(v.array(v.string())),
});

export type SessionInfo = v.InferOutput<typeof SessionInfo>;
export type Mode = SessionInfo["mode"];

const UNKNOWN: SessionInfo = { mode: "run", agent: "", cwd: "", pid: 0, startedAt: "" };

/** `lock` also lists the launcher's children, and `json` exists while it is in the sandbox. */
const ENDINGS = ["lock", "json", "json.corrupt", "env", "aside", "duplex"] as const;

// The launcher's death closes the pipe, however it dies. Until then this costs one idle shell.
const WATCHER = 'read -r _; exec "$@"';

export function sessionPath(project: Project, id: string, ending: typeof ENDINGS[number]): string {
  return join(project.stateDir, "sessions", `${id}.${ending}`);
}

function pipesOf(project: Project, id: string): Launcher["pipes"] {
  const pipe = (ending: "env" | "aside" | "duplex") => sessionPath(project, id, ending);
  return { attached: pipe("env"), helper: pipe("aside"), duplex: pipe("duplex") };
}

function infoFile(project: Project, id: string): StateFile<typeof SessionInfo> {
  return new StateFile(sessionPath(project, id, "json"), 1, SessionInfo);
}

function sessionIds(project: Project): string[] {
  return list(join(project.stateDir, "sessions"))
    .flatMap(({ name }) => name.match(/^(\w+)\.lock$/)?.[1] ?? []);
}

function liveIds(project: Project): string[] {
  return sessionIds(project).filter((id) => isLocked(sessionPath(project, id, "lock")));
}

export function hasEntered(project: Project, id: string): boolean {
  return lstat(sessionPath(project, id, "json")) !== undefined;
}

/** Whether a launcher is in the sandbox, or on its way in or out. */
export function hasLaunchers(project: Project): boolean {
  return liveIds(project).length > 0;
}

/** Whether a launcher is in the sandbox. */
export function hasSessions(project: Project): boolean {
  return liveIds(project).some((id) => hasEntered(project, id));
}

export function liveSessions(project: Project): (SessionInfo & { id: string })[] {
  return liveIds(project).flatMap((id) => {
    // One whose description is damaged is a session all the same.
    const info = infoFile(project, id).read() ?? (hasEntered(project, id) && UNKNOWN);
    return info ? { ...info, id } : [];
  });
}

/** Lets go of any child that is still waiting for its task from the session's launcher. */
export function releaseChildren(project: Project, id: string): void {
  for (const pipe of Object.values(pipesOf(project, id))) releaseReader(pipe);
}

export function forgetSession(project: Project, id: string): void {
  releaseChildren(project, id);
  for (const ending of ENDINGS.toReversed()) remove(sessionPath(project, id, ending));
}

/** Once their sandbox is gone, removes what is left of sessions whose watcher died too. */
export function forgetDeadSessions(project: Project): void {
  for (const id of sessionIds(project)) {
    const path = sessionPath(project, id, "lock");
    // One that never entered may be about to lock, or its reaper may be waiting for a container.
    const age = Date.now() - (lstat(path)?.mtime?.getTime() ?? 0);
    if ((age > 60_000 || hasEntered(project, id)) && !isLocked(path)) forgetSession(project, id);
  }
  // Earlier releases kept these. A restore can turn the pipe into a file that holds secrets.
  for (const name of ["spare.pipe", "engine.json"]) remove(join(project.stateDir, name));
}

export class Session implements Launcher {
  readonly children: PidFile;
  readonly pipes: Launcher["pipes"];
  readonly openedAt = Date.now();

  private constructor(
    readonly id: string,
    private project: Project,
    private held: Lock,
    private watcher: Deno.ChildProcess,
  ) {
    this.children = new PidFile(sessionPath(project, id, "lock"));
    this.pipes = pipesOf(project, id);
  }

  /** From here on, `asylum reap` runs when this process ends, unless the watcher is dismissed. */
  static async open(context: ProjectContext): Promise<Session> {
    const { host, project } = context;
    // A stop that is under way is not meant for this launch. Taking its lock would look like one.
    while (isBeingStopped(context)) await sleep(50);
    const id = randomId();
    const reap = ["reap", project.stateDir, id, JSON.stringify(storedProject(project))];
    const watcher = spawn(SHELL, ["-c", WATCHER, "asylum-watcher", ...selfCommand(), ...reap], {
      cwd: "/",
      env: { ASYLUM_HOME: host.stateDir, DENO_NO_UPDATE_CHECK: "1" },
      detached: true,
      stdin: "piped",
      stdout: "null",
      stderr: "null",
    });
    watcher.unref();
    return new Session(id, project, await lock(sessionPath(project, id, "lock")), watcher);
  }

  /** Counts this session as being in the sandbox. */
  enter(info: Pick<SessionInfo, "mode" | "agent" | "cwd" | "host">): void {
    const startedAt = new Date().toISOString();
    infoFile(this.project, this.id).write({ ...info, pid: Deno.pid, startedAt });
  }

  leave(): void {
    remove(sessionPath(this.project, this.id, "json"));
  }

  /** For when nothing is left for a reaper to do. */
  dismissWatcher(): void {
    kill(this.watcher, "SIGKILL");
  }

  [Symbol.dispose](): void {
    forgetSession(this.project, this.id);
    this.held[Symbol.dispose]();
  }
}
