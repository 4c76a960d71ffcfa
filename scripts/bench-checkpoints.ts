// Times checkpoints against `git status` in the same repository. Alone: `deno run -A` this file.

import process from "node:process";
import { fileURLToPath } from "node:url";
import { readHost } from "../src/host/host.ts";
import { join } from "../src/host/paths.ts";
import { run, sleep } from "../src/host/process.ts";
import { Terminal } from "../src/host/terminal.ts";
import { table } from "../src/host/text.ts";
import { projectAt } from "../src/project/identity.ts";
import { checkpointBefore } from "../src/checkpoints/sessions.ts";

/** Times are in milliseconds. All but `first` are medians. */
export interface CheckpointTimes {
  files: number;
  first: number;
  /** With nothing changed. */
  repeat: number;
  /** With ten files changed. */
  edited: number;
  gitStatus: number;
}

const FILES_PER_FOLDER = 10;
/** A file younger than this is read again, as its stamp could hide a change. */
export const SETTLED = 2100;

export async function benchCheckpoints(sizes = [5000, 50_000], rounds = 9) {
  const results: CheckpointTimes[] = [];
  for (const files of sizes) {
    const home = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "asylum-bench-" }));
    try {
      results.push(await measure(home, files, rounds));
    } finally {
      Deno.removeSync(home, { recursive: true });
    }
  }
  return results;
}

export function checkpointTable(results: CheckpointTimes[]): string {
  const ms = (time: number) => `${time.toFixed(0)} ms`;
  return table([
    ["Files", "First", "Repeat", "10 edited", "git status", "Repeat / git status"],
    ...results.map(({ files, first, repeat, edited, gitStatus }) => [
      String(files),
      ...[first, repeat, edited, gitStatus].map(ms),
      (repeat / gitStatus).toFixed(1),
    ]),
  ]);
}

async function measure(home: string, files: number, rounds: number): Promise<CheckpointTimes> {
  const root = join(home, "project");
  const env = { HOME: home, PATH: Deno.env.get("PATH") ?? "", GIT_CONFIG_NOSYSTEM: "1" };
  const git = async (...args: string[]) => {
    const { ok, stderr } = await run("git", args, { cwd: root, env, clearEnv: true });
    if (!ok) throw new Error(`git ${args.join(" ")} failed: ${stderr}`);
  };
  const paths = writeProject(root, files);
  await packRepository(git);
  await sleep(SETTLED);

  const checkpoint = () => timeInNewProcess(home, root);
  const first = await checkpoint();
  await git("status");
  await sleep(SETTLED);
  await checkpoint();

  // In turns, so that both meet the same load.
  const [repeat, gitStatus, edited]: [number[], number[], number[]] = [[], [], []];
  for (let round = 0; round < rounds; round++) {
    repeat.push(await checkpoint());
    gitStatus.push(await time(() => git("--no-optional-locks", "status")));
  }
  for (let round = 0; round < rounds; round++) {
    for (const path of paths.slice(0, 10)) Deno.writeTextFileSync(path, "//\n", { append: true });
    edited.push(await checkpoint());
  }
  return {
    files,
    first,
    repeat: median(repeat),
    edited: median(edited),
    gitStatus: median(gitStatus),
  };
}

export async function packRepository(git: (...args: string[]) => Promise<unknown>): Promise<void> {
  await git("init", "-q");
  // The threshold sends the objects straight into a pack, as in a clone.
  await git("-c", "core.bigFileThreshold=1", "add", "-A");
  await git("-c", "user.name=Bench", "-c", "user.email=bench@example.com", "commit", "-qm", "All");
  await git("repack", "-adq", "--window=0");
}

/** As in a launch, the code is loaded but has never run. Deno's own start is not counted. */
async function timeInNewProcess(home: string, root: string): Promise<number> {
  const args = ["run", "-A", "--no-check", fileURLToPath(import.meta.url), home, root];
  const { ok, stdout, stderr } = await run(Deno.execPath(), args);
  if (!ok) throw new Error(`A checkpoint failed: ${stderr}`);
  return Number(stdout);
}

async function timeCheckpoint(home: string, root: string): Promise<number> {
  const env = { HOME: home, PATH: Deno.env.get("PATH") ?? "" };
  const host = readHost(env, new Terminal(Deno, env));
  const project = await projectAt(host, root);
  // Deno loads its code for processes and timers at first use, which in a launch has come earlier.
  await run(process.execPath, ["--version"], { input: "" });
  await sleep(0);
  return await time(() =>
    checkpointBefore(host, project, { session: "bench", name: "run", isAgent: false })
  );
}

/** Source files of about 2 KiB, an ignored `.env`, and dependencies to leave out. */
export function writeProject(root: string, files: number): string[] {
  Deno.mkdirSync(join(root, "node_modules/library"), { recursive: true });
  Deno.writeTextFileSync(join(root, "node_modules/library/index.js"), "");
  Deno.writeTextFileSync(join(root, ".gitignore"), "node_modules/\ndist/\n.env\n*.log\n");
  Deno.writeTextFileSync(join(root, ".env"), "DEBUG=1\n");
  return Array.from({ length: files }, (_, number) => {
    const group = Math.floor(number / FILES_PER_FOLDER);
    const folder = join(root, `packages/p${Math.floor(group / 25)}/src/module${group}`);
    if (number % FILES_PER_FOLDER === 0) Deno.mkdirSync(folder, { recursive: true });
    const lines = Array.from(
      { length: 60 },
      (_, at) => `export const value${at} = ${number * at + number};\n`,
    );
    const path = `${folder}/file${number}.ts`;
    Deno.writeTextFileSync(path, lines.join(""));
    return path;
  });
}

export async function time(action: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

export function median(times: number[]): number {
  return times.toSorted((a, b) => a - b)[Math.floor(times.length / 2)] ?? NaN;
}

if (import.meta.main) {
  const [home, root] = Deno.args;
  console.log(
    home && root
      ? `${await timeCheckpoint(home, root)}`
      : checkpointTable(await benchCheckpoints()),
  );
}
