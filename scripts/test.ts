// `deno task test [PATH...] [--filter NAME]`: sets up, bundles, tests, and ends with the count.
// Without arguments: every file on Docker, then some again in other ways. With them: ASYLUM_ENGINE.

import { EngineError } from "../src/host/errors.ts";
import { list, lstat } from "../src/host/files.ts";
import { allFinished } from "../src/host/process.ts";
import { BUNDLE, bundle, ROOT } from "./bundle.ts";
import { ensureEngine, ensurePrograms, runScript } from "./engine.ts";
import { copyImage, mainPodman, openPodman, rootlessPodman } from "./podman.ts";
import { type Pass, reportCounts, runDeno, runFiles, type TestRun } from "./test-run.ts";
import { ordinaryTester, type Tester, YOURSELF } from "./test-user.ts";

/** What the tests run on the host, by the Debian package that has it. */
const TOOLS = {
  git: "git",
  "git-lfs": "git-lfs",
  curl: "curl",
  tmux: "tmux",
  Xvfb: "xvfb",
  xclip: "xclip",
  zsh: "zsh",
  fish: "fish",
  age: "age",
  openssl: "openssl",
  "pre-commit": "pre-commit",
  ps: "procps",
  ss: "iproute2",
  chromium: "chromium",
  "ssh-keygen": "openssh-client",
  "mkfs.exfat": "exfatprogs",
  "mount.exfat-fuse": "exfat-fuse",
};

const EVERYTHING = ["tests/e2e", "tests/unit"];

/** By name, so that `deno check` of the scripts stops short of the tests, which have no types. */
const IMAGES = "tests/support/images.ts";

/** These set up a host in ways that only root can, and then become a user themselves. */
const STARTS_AS_ROOT = /\/as-root\//;
const AGAIN_ON_PODMAN =
  /\/(launch-|sessions-|tokens-stay|ports-cross|project-image|undo-(brings-back-history|restores))/;
/** Through a socket, root's Podman has no network for builds, and 4.3 fails on unread input. */
const NOT_THROUGH_SOCKET = /image|versions|no-config|launch-/;
const AGAIN_WITH_CURRENT_CLIENT = /\/e2e\/(the-current-client|sessions|cleanup|images-build)/;

/** How a file is run. */
type Way = (file: string) => Pass;

function testFiles(path: string): string[] {
  if (!lstat(`${ROOT}/${path}`)?.isDirectory) return [path];
  return list(`${ROOT}/${path}`).filter((entry) =>
    entry.isDirectory || /\.test\.ts$/.test(entry.name)
  )
    .flatMap(({ name }) => testFiles(`${path}/${name}`)).sort();
}

/** Docker builds the images. Podman is installed and filled while it does. */
async function prepare(podmans: (typeof mainPodman)[], cleanUp: AsyncDisposableStack) {
  await ensureEngine();
  await ensurePrograms(TOOLS);
  const { buildSmallImage } = await import(`../${IMAGES}`);
  const [{ tag }, ready] = await allFinished(
    buildSmallImage(),
    Array.fromAsync(podmans, (setUp) => setUp()),
    bundle(BUNDLE, { version: "0.0.0-local" }),
  );
  const user = await ordinaryTester(cleanUp);
  await allFinished(buildFullImage(user), ready.length > 0 && copyImage(tag, ready));
  return user;
}

/** As the user, who keeps the certificates that it trusts. */
async function buildFullImage(tester: Tester): Promise<void> {
  const script = `await (await import("./${IMAGES}")).buildFullImage()`;
  if (await runDeno({ name: "Docker", tester }, ["eval", script])) return;
  throw new EngineError("The tests' image was not built.", "Fix what is named above, and retry.");
}

function onDocker(user: Tester): Way {
  const env = { ASYLUM_ENGINE: "docker" };
  return (file) => ({ name: "Docker", tester: STARTS_AS_ROOT.test(file) ? YOURSELF : user, env });
}

async function onPodman(user: Tester, cleanUp: AsyncDisposableStack): Promise<Way> {
  const podman = await mainPodman();
  const env: Record<string, string> = await openPodman(podman, cleanUp);
  const own = { name: "Podman", tester: YOURSELF, env, prefix: podman.prefix };
  const socket = env.ASYLUM_TEST_PODMAN_HOST;
  return (file) =>
    !socket || STARTS_AS_ROOT.test(file) || NOT_THROUGH_SOCKET.test(file)
      ? own
      : { ...own, tester: user, env: { ASYLUM_ENGINE: "podman", CONTAINER_HOST: socket } };
}

/** `folder` holds a `docker` and a `docker-buildx`. */
function withClient(user: Tester, folder: string): Way {
  const PATH = `${folder}:${user.env.PATH ?? Deno.env.get("PATH")}`;
  const env = { ASYLUM_ENGINE: "docker", ASYLUM_TEST_BUILDX: `${folder}/docker-buildx`, PATH };
  return () => ({ name: `the client in ${folder}`, tester: user, env });
}

function runsOf(files: string[], way: Way, only = /./): TestRun[] {
  return files.filter((file) => only.test(file)).map((file) => ({ file, pass: way(file) }));
}

async function testEverything(cleanUp: AsyncDisposableStack) {
  const user = await prepare([mainPodman, rootlessPodman], cleanUp);
  const files = EVERYTHING.flatMap(testFiles);
  const client = Deno.env.get("ASYLUM_TEST_CURRENT_CLIENT");
  if (!client) {
    console.error("ASYLUM_TEST_CURRENT_CLIENT is not set, so one Docker client is used.");
  }
  return await runFiles([
    ...runsOf(files, await onPodman(user, cleanUp), AGAIN_ON_PODMAN),
    ...client ? runsOf(files, withClient(user, client), AGAIN_WITH_CURRENT_CLIENT) : [],
    // The unit tests come last: they are short, so no core waits long for the other.
    ...runsOf(files, onDocker(user)),
  ]);
}

async function testChosen(args: string[], cleanUp: AsyncDisposableStack) {
  const firstFlag = args.findIndex((arg) => arg.startsWith("-"));
  const paths = firstFlag < 0 ? args : args.slice(0, firstFlag);
  const files = (paths.length > 0 ? paths : EVERYTHING).flatMap(testFiles);
  const isPodman = Deno.env.get("ASYLUM_ENGINE") === "podman";
  const user = await prepare(isPodman ? [mainPodman] : [], cleanUp);
  const way = isPodman ? await onPodman(user, cleanUp) : onDocker(user);
  return await runFiles(runsOf(files, way), args.slice(paths.length));
}

await runScript(async () => {
  await using cleanUp = new AsyncDisposableStack();
  const isChosen = Deno.args.length > 0;
  return reportCounts(await (isChosen ? testChosen(Deno.args, cleanUp) : testEverything(cleanUp)));
});
