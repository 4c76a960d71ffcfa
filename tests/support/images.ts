// The images that tests share. They stay on the engine, so that the next run builds nothing.

import { join } from "node:path";
import { Engine } from "../../src/backends/container/engine/client.ts";
import { findImage } from "../../src/backends/container/engine/images.ts";
import { LABEL } from "../../src/backends/container/engine/labels.ts";
import { ensureImage } from "../../src/backends/container/image/build.ts";
import { imageRecipe } from "../../src/backends/container/image/recipe.ts";
import { defaultConfig } from "../../src/config/settings.ts";
import { lstat, makePrivateFolder, remove } from "../../src/host/files.ts";
import { randomId } from "../../src/host/hash.ts";
import { lock } from "../../src/host/locks.ts";
import { run } from "../../src/host/process.ts";
import { Terminal } from "../../src/host/terminal.ts";
import { ENGINE, linkBuildx, succeeded, TEST_IMAGE, World } from "./world.ts";

/** The shared images' build logs, and the certificates that the full one trusts. */
const STATE = `/var/tmp/asylum-test-images-${Deno.uid()}`;

/** A company's CA, which only the full image trusts, and its certificate for localhost. */
export const TLS = {
  ca: join(STATE, "ca.pem"),
  caKey: join(STATE, "ca.key"),
  cert: join(STATE, "server.pem"),
  key: join(STATE, "server.key"),
};

/** Fixed, because the mirror's address is one of the image's inputs. */
const MIRROR_PORT = 28417;

/** For `World.create`: the default image, behind a company CA, where no extra can be had. */
export const FULL = {
  config: {
    image: {
      toolchains: defaultConfig().image.toolchains,
      extras: true,
      "ca-certificates": [TLS.ca],
    },
  },
  env: { ASYLUM_EXTRAS_MIRROR: `http://127.0.0.1:${MIRROR_PORT}` },
};

async function issue(...args) {
  const common = ["req", "-x509", "-days", "3650", "-nodes", "-newkey", "rsa:2048"];
  succeeded(await run("openssl", [...common, ...args]));
}

/** Writes a server's certificate for `names`, from the company's CA unless it is `selfSigned`. */
export function issueCertificate(names, { cert, key, selfSigned = false }) {
  return issue(
    ...["-subj", `/CN=${names[0]}`, "-keyout", key, "-out", cert],
    ...selfSigned ? [] : ["-CA", TLS.ca, "-CAkey", TLS.caKey],
    ...["-addext", "basicConstraints=CA:false"],
    ...["-addext", `subjectAltName=${names.map((name) => `DNS:${name}`)}`],
  );
}

async function makeCertificates() {
  makePrivateFolder(STATE);
  if (lstat(TLS.cert) && lstat(TLS.caKey)) return;
  await issue(
    ...["-subj", "/CN=asylum test CA", "-keyout", TLS.caKey, "-out", TLS.ca],
    ...["-addext", "keyUsage=critical,keyCertSign"],
  );
  await issueCertificate(["localhost", "intranet.test"], TLS);
  Deno.chmodSync(TLS.ca, 0o644);
}

/** Has the wrong file for uv, and nothing for the other extras. */
export async function serveBrokenMirror() {
  const turn = await lock(join(STATE, "mirror.lock"));
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: MIRROR_PORT, onListen() {} },
    ({ url }) => new Response("Blocked by policy", { status: url.includes("/uv/") ? 200 : 403 }),
  );
  return { [Symbol.asyncDispose]: () => server.shutdown().finally(() => turn[Symbol.dispose]()) };
}

async function build(written, env = {}) {
  const { "build-network": buildNetwork, "ca-certificates": caCertificates = [], ...others } = {
    ...TEST_IMAGE,
    ...written,
  };
  const terminal = new Terminal(Deno, Deno.env.toObject());
  const host = { env: { ...Deno.env.toObject(), ...env }, stateDir: STATE, terminal };
  Object.assign(host, { cwd: Deno.cwd(), home: host.env.HOME });
  const image = { ...others, buildNetwork, caCertificates };
  const recipe = await imageRecipe(host, { ...defaultConfig(), image });
  const engine = new Engine("docker", host);
  if (await findImage(engine, recipe.tag)) return recipe;
  host.env.DOCKER_CONFIG = Deno.makeTempDirSync({ prefix: "asylum-test-" });
  using _config = { [Symbol.dispose]: () => remove(host.env.DOCKER_CONFIG) };
  linkBuildx(host.env.DOCKER_CONFIG);
  await using _mirror = image.extras ? await serveBrokenMirror() : undefined;
  await ensureImage(engine, recipe);
  return recipe;
}

/** Has Docker build it, if it is missing, and returns its recipe. */
export function buildSmallImage() {
  return build({});
}

export async function buildFullImage() {
  await makeCertificates();
  return await build(FULL.config.image, FULL.env);
}

/**
 * A world that has no image yet, because its `image.name` is its own. The layers are the shared
 * images', so its first build takes a few seconds. Disposal removes its images too.
 */
export async function worldWithoutImages({ config = {}, ...options } = {}) {
  const name = `${TEST_IMAGE.name}-${randomId()}`;
  const world = await World.create(options);
  const { configure, [Symbol.asyncDispose]: dispose } = World.prototype;
  const list = ["image", "ls", `--filter=label=${LABEL.image}=${name}`];
  Object.assign(world, {
    imageName: name,
    configure(changes) {
      const image = { ...config.image, ...changes.image, name };
      configure.call(world, { ...config, ...changes, image });
    },
    /** The part after the colon of each of its tags. */
    async tags() {
      const listed = await world.engine([...list, "--format={{.Tag}}"]);
      return listed.split("\n").filter(Boolean).sort();
    },
    async [Symbol.asyncDispose]() {
      await dispose.call(world);
      const ids = (await run(ENGINE, [...list, "--quiet"])).stdout.match(/\S+/g) ?? [];
      for (const id of new Set(ids)) await run(ENGINE, ["image", "rm", "--force", id]);
    },
  });
  world.configure({});
  return world;
}
