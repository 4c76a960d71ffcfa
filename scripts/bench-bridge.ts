// A forwarded port beside a published one, and what a bridge costs while nothing happens.

import { run, sleep } from "../src/host/process.ts";
import { table } from "../src/host/text.ts";
import { median } from "./bench-checkpoints.ts";
import type { prepareStage } from "./stage.ts";

type Stage = Awaited<ReturnType<typeof prepareStage>>;

const BUDGET = { megabytesPerSecond: 50, addedMs: 5, idlePercent: 1, appearMs: 2000 };
const [ROUNDS, REQUESTS, MEGABYTES, IDLE_SECONDS] = [5, 200, 300, 60];

/** Each line of its input is a port to serve. `/large` is a download, and a PUT is dropped. */
const SERVER = `const large = Buffer.alloc(${MEGABYTES}e6);
readline.createInterface(process.stdin).on("close", process.exit).on("line", (port) =>
  http.createServer((request, response) =>
    request.resume().on("end", () => response.end(request.url === "/large" ? large : "x"))
  ).listen(port, "127.0.0.1"))`;

/** The value of one of curl's variables for each request. */
async function curl(variable: string, ...args: string[]): Promise<number[]> {
  const quiet = ["-fsS", "--noproxy", "*", "-o", "/dev/null"];
  const { ok, stdout } = await run("curl", [...quiet, "-w", `%{${variable}}\n`, ...args]);
  return ok ? stdout.trim().split("\n").map(Number) : [];
}

function verdict(text: string, isMet: boolean): string {
  return `${text} (${isMet ? "met" : "MISSED"})`;
}

export async function benchBridge(stage: Stage): Promise<string> {
  const ports: number[] = [stage.freePort(), stage.freePort()];
  const config = { ports: [ports[0]], host: { browser: true, forward: true, notify: true } };
  await using world = await stage.World.create({ config });
  const session = world.start(["run", "node", "-e", SERVER]);
  async function serve(port: number): Promise<number> {
    const began = performance.now();
    await session.write(`${port}\n`);
    await stage.until("the port", async () => (await curl("http_code", `127.0.0.1:${port}`))[0]);
    return performance.now() - began;
  }
  for (const port of ports) await serve(port);
  const idle = await idlePercent(session.pid, await world.owned("container"));
  const waits = [];
  for (let round = 0; round < 2 * ROUNDS; round++) waits.push(await serve(stage.freePort()));

  /** Published and forwarded, which take turns. */
  async function both(variable: string, path: string, ...args: string[]) {
    const found: number[][] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      for (const [index, port] of ports.entries()) {
        found[index]!.push(...await curl(variable, ...args, `http://127.0.0.1:${port}${path}`));
      }
    }
    return found.map(median) as [number, number];
  }
  const speed = (name: string, bytesPerSecond: number[]) => [
    name,
    ...bytesPerSecond.map((rate) => `${(rate / 1e6).toFixed(0)} MB/s`),
    verdict(
      `${BUDGET.megabytesPerSecond} MB/s`,
      bytesPerSecond[1]! / 1e6 >= BUDGET.megabytesPerSecond,
    ),
  ];
  const time = (name: string, [published, forwarded]: [number, number]) => [
    name,
    ...[published, forwarded].map((seconds) => `${(seconds * 1000).toFixed(1)} ms`),
    verdict(`${BUDGET.addedMs} ms more`, (forwarded - published) * 1000 <= BUDGET.addedMs),
  ];
  world.write(`${world.dir}/upload`, new Uint8Array(MEGABYTES * 1e6));
  const [many, slowest] = [`/?[1-${REQUESTS}]`, Math.max(...waits)];
  return table([
    ["Port", "Published", "Forwarded", "Budget"],
    speed("Download", await both("speed_download", "/large")),
    speed("Upload", await both("speed_upload", "/up", "-T", `${world.dir}/upload`)),
    time("A request, open connection", await both("time_total", many)),
    time("A request, new connection", await both("time_total", many, "-H", "Connection: close")),
    [
      "Until it answers, slowest",
      "",
      `${slowest.toFixed(0)} ms`,
      verdict("2 s", slowest <= BUDGET.appearMs),
    ],
    ["Idle, of a core", "", `${idle.toFixed(2)}%`, verdict("1%", idle < BUDGET.idlePercent)],
  ]);
}

/** Of the launcher, its children, and all in the sandbox. Needs an engine on this Linux machine. */
async function idlePercent(launcher: number, [container = ""]: string[]): Promise<number> {
  await sleep(10_000);
  const children = (await run("ps", ["-o", "pid=", "--ppid", `${launcher}`])).stdout;
  const inside = (await run("docker", ["top", container, "-o", "pid"])).stdout;
  const pids = `${launcher} ${children} ${inside}`.match(/\d+/g)!;
  const nanoseconds = () =>
    pids.flatMap((pid) =>
      [...Deno.readDirSync(`/proc/${pid}/task`)]
        .map(({ name }) => parseInt(Deno.readTextFileSync(`/proc/${pid}/task/${name}/schedstat`)))
    ).reduce((sum, one) => sum + one);
  const before = nanoseconds();
  await sleep(IDLE_SECONDS * 1000);
  return (nanoseconds() - before) / (IDLE_SECONDS * 1e9) * 100;
}
