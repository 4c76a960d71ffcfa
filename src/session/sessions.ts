// A session is a lock that its launcher holds. Nothing is counted, so nothing can be miscounted.

import * as v from "valibot";
import { ifExists, list, lstat, readText, remove } from "../host/files.ts";
import { randomId } from "../host/hash.ts";
import type { Host } from "../host/host.ts";
import { isLocked, type Lock, lock } from "../host/locks.ts";
import { join } from "../host/paths.ts";
import { kill, selfCommand, SHELL, spawn } from "../host/process.ts";
import { StateFile } from "../host/state.ts";
import type { Project } from "../project/identity.ts";
import { projectText } from "./record.ts";
import { releaseReader } from "../backends/container/guest/env-file.ts";

const InfoSchema = v.object({
  mode: v.picklist(["agent", "shell", "admin", "run", "code"]),
  agent: v.string(),
  cwd: v.string(),
  pid: v.number(),
  startedAt: v.string(),
});

export type SessionInfo = v.InferOutput<typeof InfoSchema>;
export type Mode = SessionInfo["mode"];

const UNKNOWN: SessionInfo = { mode: "run", agent: "", cwd: "", pid: 0, startedAt: "" };
const ENDINGS = ["lock", "json", "json.corrupt", "env", "aside"] as const;

// The launcher's death closes the pipe, however it dies. Until then this costs one idle shell.
const WATCHER = 'read -r _; exec "$@"';

export function sessionPath(project: Project, id: string, ending: typeof ENDINGS[number]): string {
  return join(project.stateDir, "sessions", `${id}.${ending}`);
}

/** Making a pipe takes two programs and 7 ms, so a session hands its own on to the next. */
function sparePipe(project: Project): string {
  return join(project.stateDir, "spare.pipe");
}

function sessionIds(project: Project): string[] {
  return list(join(project.stateDir, "sessions"))
    .flatMap(({ name }) => name.match(/^(\w+)\.lock$/)?.[1] ?? []);
}

function liveIds(project: Project): string[] {
  return sessionIds(project).filter((id) => isLocked(sessionPath(project, id, "lock")));
}

/** Whether a launcher is in the sandbox or on its way there. */
export function hasLaunchers(project: Project): boolean {
  return liveIds(project).length > 0;
}

/** Whether a session is in the sandbox. */
export function hasSessions(project: Project): boolean {
  return liveIds(project).some((id) => lstat(sessionPath(project, id, "json")));
}

export function liveSessions(project: Project): (SessionInfo & { id: string })[] {
  return liveIds(project).flatMap((id) => {
    const file = infoFile(project, id);
    // One whose description is damaged is a session all the same.
    const info = file.read() ?? (lstat(file.path) && UNKNOWN);
    return info ? { ...info, id } : [];
  });
}

function infoFile(project: Project, id: string): StateFile<typeof InfoSchema> {
  return new StateFile(sessionPath(project, id, "json"), 1, InfoSchema);
}

/** The engine clients that a session's launcher had running. Undefined after an orderly end. */
export function orphanedClients(project: Project, id: string): number[] | undefined {
  return readText(sessionPath(project, id, "lock"))?.split("\n").map(Number).filter((pid) =>
    pid > 1
  );
}

/** Lets go of any client that is still waiting for the session's launcher. */
export function releaseClients(project: Project, id: string): void {
  for (const ending of ["env", "aside"] as const) releaseReader(sessionPath(project, id, ending));
}

export function forgetSession(project: Project, id: string): void {
  releaseClients(project, id);
  for (const ending of ENDINGS.toReversed()) remove(sessionPath(project, id, ending));
}

/** Once their sandbox is gone, removes what is left of sessions whose watcher died too. */
export function forgetDeadSessions(project: Project): void {
  for (const id of sessionIds(project)) {
    const path = sessionPath(project, id, "lock");
    // One that never arrived may be about to lock, or its reaper may be waiting for a container.
    const age = Date.now() - (lstat(path)?.mtime?.getTime() ?? 0);
    const isOver = age > 60_000 || lstat(sessionPath(project, id, "json"));
    if (isOver && !isLocked(path)) forgetSession(project, id);
  }
}

export class Session {
  private clients = new Set<number>();
  private isOpen = true;

  private constructor(
    readonly id: string,
    readonly mode: Mode,
    private project: Project,
    private held: Lock,
    private watcher: Deno.ChildProcess,
  ) {}

  /** From here on, `asylum reap` runs if this process dies. */
  static async open(host: Host, project: Project, mode: Mode): Promise<Session> {
    const id = randomId();
    const reaper = [...selfCommand(), "reap", project.stateDir, id, projectText(project)];
    const watcher = spawn(SHELL, ["-c", WATCHER, "asylum-watcher", ...reaper], {
      cwd: "/",
      env: { ASYLUM_HOME: host.stateDir, DENO_NO_UPDATE_CHECK: "1" },
      detached: true,
      stdin: "piped",
      stdout: "null",
      stderr: "null",
    });
    watcher.unref();
    const held = await lock(sessionPath(project, id, "lock"));
    ifExists(() => Deno.renameSync(sparePipe(project), sessionPath(project, id, "env")));
    return new Session(id, mode, project, held, watcher);
  }

  /** Counts this session as being in the sandbox. */
  arrive(agent: string, cwd: string): void {
    const startedAt = new Date().toISOString();
    infoFile(this.project, this.id).write({
      mode: this.mode,
      agent,
      cwd,
      pid: Deno.pid,
      startedAt,
    });
  }

  /** Notes an engine client, so that the reaper can wait for what it is still making. */
  track = (client: Deno.ChildProcess): void => {
    const save = () => {
      if (!this.isOpen) return;
      try {
        Deno.writeTextFileSync(this.path("lock"), [...this.clients].join("\n"), { create: false });
      } catch {
        // A full disk must not fail the call that is under way, which may be the one to free it.
      }
    };
    this.clients.add(client.pid);
    save();
    client.status.then(() => this.clients.delete(client.pid) && save());
  };

  path(ending: typeof ENDINGS[number]): string {
    return sessionPath(this.project, this.id, ending);
  }

  /** Once its clients have ended. Returns whether it had got as far as the sandbox. */
  leave(): boolean {
    const hadArrived = lstat(this.path("json")) !== undefined;
    this.isOpen = false;
    try {
      Deno.renameSync(this.path("env"), sparePipe(this.project));
    } catch {
      // It has none, or the disk is full: the next session makes its own.
    }
    forgetSession(this.project, this.id);
    this.held[Symbol.dispose]();
    return hadArrived;
  }

  /** For when nothing is left for a reaper to do. */
  dismissWatcher(): void {
    kill(this.watcher, "SIGKILL");
  }
}
