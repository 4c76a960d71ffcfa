// `deno task bench [launches] [bridge] [broker] [checkpoints] [prompts] [database] [builds]`.
// docs/performance.md has the method and the figures.

import { randomId } from "../src/host/hash.ts";
import { run, sleep } from "../src/host/process.ts";
import { formatBytes, formatDuration, shellQuote, table } from "../src/host/text.ts";
import { benchBridge } from "./bench-bridge.ts";
import { benchFirstByte } from "./bench-broker.ts";
import { benchCheckpoints, checkpointTable } from "./bench-checkpoints.ts";
import { benchDatabase } from "./bench-database.ts";
import { benchPrompts } from "./bench-prompts.ts";
import { runScript } from "./engine.ts";
import { prepareStage } from "./stage.ts";

type Stage = Awaited<ReturnType<typeof prepareStage>>;
type World = Stage["World"];

/** The first rounds fill Deno's code cache and asylum's own, and make the volumes. */
const WARM_UP = 2;

async function newProject({ World }: Stage, packages = 0, options = {}): Promise<World> {
  const world = await World.create(options);
  world.write(".asylum", "tab-title: Bench\nenv:\n  DEBUG: yes\n");
  world.write(".gitignore", "node_modules/\n");
  world.write("package.json", "{}");
  for (let index = 0; index < 100; index++) {
    world.write(`src/${index % 10}/${index}.js`, `${index}`);
  }
  for (let index = 0; index < packages; index++) {
    world.write(`packages/${index}/package.json`, "{}");
  }
  await world.gitInit();
  return world;
}

/** The kernel goes on clearing up after a container, which must not be charged to the next. */
const PAUSE = 250;

/** Without `input`, stdin is /dev/null. */
async function time(world: World, command: string[], input?: string): Promise<number> {
  await sleep(PAUSE);
  const began = performance.now();
  const { ok, stderr } = await world.exec(command, { input });
  if (!ok) throw new Error(`${command.join(" ")} failed: ${stderr}`);
  return performance.now() - began;
}

/** There a session has a bridge by default. */
function onTerminal(command: string[]): string[] {
  return ["script", "-qec", command.map(shellQuote).join(" "), "/dev/null"];
}

function median(times: number[]): number {
  return times.slice(WARM_UP).sort((a, b) => a - b)[(times.length - WARM_UP) >> 1] ?? NaN;
}

/** A row of the table. The two take turns, so that both meet the same machine. */
async function compare(
  name: string,
  rounds: number,
  ours: () => Promise<number>,
  bare: () => Promise<number>,
  target?: number,
): Promise<string[]> {
  const times: [number[], number[]] = [[], []];
  for (let round = 0; round < WARM_UP + rounds; round++) {
    times[0].push(await ours());
    times[1].push(await bare());
  }
  const [a, b] = [median(times[0]), median(times[1])];
  const verdict = target ? `${target} (${a / b <= target ? "met" : "MISSED"})` : "";
  return [name, `${a.toFixed(0)} ms`, `${b.toFixed(0)} ms`, (a / b).toFixed(2), verdict];
}

function cold(world: World, ...flags: string[]): () => Promise<number> {
  return starting(world, [...world.command, ...flags, "run", "true"]);
}

/** A launch that has to start the sandbox. */
function starting(world: World, command: string[]): () => Promise<number> {
  return async () => {
    const took = await time(world, command);
    await world.settled();
    return took;
  };
}

async function broker(stage: Stage): Promise<void> {
  await stage.buildFullImage();
  const rows = [["Start, outside", "asylum", "Inside, allowlist", "Ratio", "Target"]];
  for (const [image, options] of [["Node-only", {}], ["default", stage.FULL]]) {
    await using world = await newProject(stage, 0, options);
    world.env.ANTHROPIC_API_KEY = "sk-ant-dummy-for-the-benchmark";
    const allowlist = cold(world, "--network=allowlist");
    for (const mode of ["open", "allowlist"]) {
      const outside = cold(world, "--credentials=outside", `--network=${mode}`);
      rows.push(await compare(`${mode}, ${image} image`, 21, outside, allowlist, 1.2));
    }
  }
  console.log(`${table(rows)}\n\n${await benchFirstByte(stage)}\n`);
}

async function launches(stage: Stage): Promise<void> {
  await using world = await newProject(stage);
  const bareRun = () => time(world, [world.engineName, "run", "--rm", stage.image, "true"]);
  const rows = [
    await compare("run true, cold", 41, cold(world), bareRun, 1.5),
    await compare("cold, allowlist", 9, cold(world, "--network=allowlist"), bareRun),
  ];
  const coldOnTerminal = starting(world, onTerminal([...world.command, "run", "true"]));
  const bareOnTerminal = onTerminal([world.engineName, "run", "-it", "--rm", stage.image, "true"]);
  rows.push(
    await compare("cold, on a terminal", 21, coldOnTerminal, () => time(world, bareOnTerminal)),
  );
  for (const packages of [30, 300]) {
    await using monorepo = await newProject(stage, packages);
    rows.push(await compare(`cold, ${packages} packages`, 5, cold(monorepo), bareRun));
  }

  const session = await world.hold();
  const [container] = await world.owned("container");
  const bareExec = (flags: string[], input?: string) => () =>
    time(world, [world.engineName, "exec", ...flags, container, "true"], input);
  const join = (input?: string) => () => time(world, [...world.command, "run", "true"], input);
  const joins = [
    await compare("run true, joining", 81, join(), bareExec([]), 2.2),
    await compare("joining, with a pipe", 41, join(""), bareExec(["-i"], "")),
    await compare(
      "joining, on a terminal",
      41,
      () => time(world, onTerminal([...world.command, "run", "true"])),
      () => time(world, onTerminal([world.engineName, "exec", "-it", container, "true"])),
    ),
  ];
  rows.splice(1, 0, ...joins);
  console.log(table([["Case", "asylum", "Bare", "Ratio", "Target"], ...rows]));

  const { stdout } = await run("ps", ["-o", "rss=", "-p", `${session.pid}`]);
  console.log(
    `\nThe launcher's memory in a session: ${(Number(stdout) * 1024 / 1e6).toFixed(0)} MB`,
  );
}

/** Each on a base of its own, so that the builder has no layer to reuse. */
async function builds({ worldWithoutImages, TEST_IMAGE, FULL }: Stage): Promise<void> {
  for (
    const [name, { toolchains }] of [["Node-only", TEST_IMAGE], ["default", FULL.config.image]]
  ) {
    const base = `asylum-bench-base:${randomId()}`;
    const input = `FROM ${TEST_IMAGE.base}\nENV ASYLUM_BENCH=${randomId()}`;
    await run("docker", ["build", "--tag", base, "-"], { input });
    await using _base = {
      [Symbol.asyncDispose]: async () => void await run("docker", ["rmi", base]),
    };
    await using world = await worldWithoutImages({ config: { image: { base, toolchains } } });
    const took = await time(world, [...world.command, "run", "true"]);
    const size = await world.engine([
      "image",
      "inspect",
      "--format={{.Size}}",
      `${world.imageName}:latest`,
    ]);
    console.log(
      `The first build of the ${name} image: ${formatDuration(took)}, ${formatBytes(Number(size))}`,
    );
  }
}

await runScript(async () => {
  const stage = await prepareStage();
  const only = (name: string) => Deno.args.length === 0 || Deno.args.includes(name);
  if (only("launches")) await launches(stage);
  if (only("bridge")) console.log(`${await benchBridge(stage)}\n`);
  if (only("broker")) await broker(stage);
  if (only("checkpoints")) console.log(`\n${checkpointTable(await benchCheckpoints())}\n`);
  if (only("prompts")) console.log(`${await benchPrompts(stage)}\n`);
  if (only("database")) console.log(`${await benchDatabase(stage)}\n`);
  if (only("builds")) await builds(stage);
});
