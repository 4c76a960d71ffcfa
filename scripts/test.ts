// `deno task test [FILE...] [--filter NAME]`: sets up, bundles, tests, and ends with the count.
// Without arguments: every file on Docker, then some again on Podman. With them: ASYLUM_ENGINE.

import { list, readText, remove } from "../src/host/files.ts";
import { allFinished, spawn } from "../src/host/process.ts";
import { BUNDLE, bundle, ROOT } from "./bundle.ts";
import { ensureEngine, ensurePrograms, runScript } from "./engine.ts";
import { readReport } from "./junit.ts";
import { copyImage, mainPodman, openPodman, rootlessPodman } from "./podman.ts";

/** What the tests run on the host, by the Debian package that has it. */
const TOOLS = {
  git: "git",
  "git-lfs": "git-lfs",
  curl: "curl",
  tmux: "tmux",
  zsh: "zsh",
  fish: "fish",
  age: "age",
  openssl: "openssl",
  ps: "procps",
  "ssh-keygen": "openssh-client",
  "mkfs.exfat": "exfatprogs",
  "mount.exfat-fuse": "exfat-fuse",
};

const AGAIN_ON_PODMAN =
  /\/e2e\/(launch|sessions|project-image|undo-(brings-back-history|knows|restores|touches))/;

interface Count {
  /** What was run. */
  name: string;
  passed: number;
  failed: number;
  failures: string[];
}

async function test(args: string[], env: Record<string, string>, prefix: string[] = []) {
  const report = Deno.makeTempFileSync({ suffix: ".xml" });
  const deno = [
    Deno.execPath(),
    "test",
    "-A",
    "--no-check",
    // For its way of reporting: whole lines that name their file.
    "--parallel",
    `--junit-path=${report}`,
  ];
  const [program = "", ...words] = [...prefix, ...deno, ...args];
  const { success } = await spawn(program, words, { cwd: ROOT, env }).status;
  const text = readText(report, { limit: Infinity }) ?? "";
  remove(report);
  const { passed, failures } = readReport(text);
  // A run that crashed has counted no failure.
  const failed = Math.max(failures.length, success ? 0 : 1);
  const name = `${args.join(" ")} on ${env.ASYLUM_ENGINE ?? "docker"}`;
  return { name, passed, failed, failures };
}

/**
 * Each run is a process of its own. Between threads, one test's fork can hold open a program that
 * another has just written, which then fails with "Text file busy".
 */
async function testAll(runs: string[][], env: Record<string, string>, prefix?: string[]) {
  const counts: Count[] = [];
  const waiting = runs.values();
  await Promise.all(Array.from({ length: navigator.hardwareConcurrency }, async () => {
    for (const args of waiting) counts.push(await test(args, env, prefix));
  }));
  return counts;
}

async function testOnPodman(runs: string[][]): Promise<Count[]> {
  const podman = await mainPodman();
  await using cleanUp = new AsyncDisposableStack();
  return await testAll(runs, await openPodman(podman, cleanUp), podman.prefix);
}

function testFiles(folder: string): string[] {
  return list(`${ROOT}/${folder}`).flatMap(({ name, isDirectory }) => {
    const path = `${folder}/${name}`;
    return isDirectory ? testFiles(path) : name.endsWith(".test.ts") ? path : [];
  });
}

/** Docker builds the images. Podman is installed and filled while it does. */
async function prepare(podmans: (typeof mainPodman)[]): Promise<void> {
  for (const [name, value] of Object.entries(await ensureEngine())) Deno.env.set(name, value);
  await ensurePrograms(TOOLS);
  // By name, so that `deno check` of the scripts stops short of the tests, which have no types.
  const path = "../tests/support/images.ts";
  const images = await import(path);
  const [{ tag }, ready] = await allFinished(
    images.buildSmallImage(),
    Array.fromAsync(podmans, (setUp) => setUp()),
    bundle(BUNDLE, { version: "0.0.0-local" }),
  );
  await allFinished(images.buildFullImage(), ready.length > 0 && copyImage(tag, ready));
}

async function testEverything(): Promise<Count[]> {
  await prepare([mainPodman, rootlessPodman]);
  const files = testFiles("tests");
  const onDocker = await testAll(files.map((file) => [file]), { ASYLUM_ENGINE: "docker" });
  console.log("Again on Podman.");
  const again = files.filter((file) => AGAIN_ON_PODMAN.test(file));
  return [...onDocker, ...await testOnPodman(again.map((file) => [file]))];
}

async function testChosen(args: string[]): Promise<Count[]> {
  const isPodman = Deno.env.get("ASYLUM_ENGINE") === "podman";
  await prepare(isPodman ? [mainPodman] : []);
  return isPodman ? await testOnPodman([args]) : await testAll([args], {});
}

await runScript(async () => {
  const counts = Deno.args.length > 0 ? await testChosen(Deno.args) : await testEverything();
  // Said again here, because a long log is often cut to its end.
  for (const { name, failed, failures } of counts) {
    if (failed > 0) console.log([`Failed: ${name}`, ...failures].join("\n"));
  }
  const total = (kind: "passed" | "failed") => counts.reduce((sum, count) => sum + count[kind], 0);
  console.log(`${total("passed")} passed, ${total("failed")} failed`);
  return total("failed") > 0 ? 1 : 0;
});
