// A container that answers under the vendors' own names. Only the `FULL` image trusts it.

import { join } from "node:path";
import { LABEL, labelArgs } from "../../src/backends/container/engine/labels.ts";
import { randomId } from "../../src/host/hash.ts";
import { issueCertificate } from "./images.ts";
import { MODEL_PORT } from "./model.ts";
import { addressOf, imageOf } from "./servers.ts";
import { succeeded, until } from "./world.ts";
import model from "./model-server.mjs" with { type: "text" };
import server from "./upstream-server.mjs" with { type: "text" };

const NAMES = [
  ...["api.anthropic.com", "platform.claude.com", "claude.ai", "claude.com", "*.googleapis.com"],
  ...["api.openai.com", "auth.openai.com", "chatgpt.com", "github.com", "api.github.com"],
  ...["private.test", "other.test"],
];

/** What its github.com demands. It has one empty repository, tester/repo.git. */
export const GITHUB_TOKEN = `ghp_${"dummy0".repeat(6)}`;

/**
 * Unless `asProxy` is false, the world's user has it as their company's proxy from now on, which is
 * how the names lead to it. `handlers` is the text of a module: see upstream-server.mjs.
 */
export async function startUpstream(
  world,
  { handlers = "export default () => false;", asProxy = true } = {},
) {
  const name = `asylum-test-${randomId()}`;
  const folder = join(world.dir, name);
  const files = { "main.mjs": server, "model-server.mjs": model, "handlers.mjs": handlers };
  for (const [file, text] of Object.entries(files)) world.write(join(folder, file), text);
  const pair = (file) => ({ cert: join(folder, `${file}.pem`), key: join(folder, `${file}.key`) });
  const [image] = await Promise.all([
    imageOf(world),
    issueCertificate(NAMES, pair("trusted")),
    issueCertificate(["untrusted.test"], { ...pair("untrusted"), selfSigned: true }),
  ]);
  await world.engine([
    ...["run", "--detach", `--name=${name}`, `--volume=${folder}:/upstream:ro`],
    ...labelArgs({ [LABEL.owner]: world.owner, [LABEL.role]: "test" }),
    ...[
      "--entrypoint=node",
      image,
      "/upstream/main.mjs",
      `${MODEL_PORT}`,
      "127.0.0.1",
      GITHUB_TOKEN,
    ],
  ]);
  await until("the upstream", async () => (await world.engine(["logs", name])).includes("READY"));
  const address = await addressOf(world, name);
  if (asProxy) {
    world.dropProxy();
    world.env.HTTPS_PROXY = world.env.HTTP_PROXY = `http://${address}:3128`;
  }
  const get = (path) => world.engine(["exec", name, "curl", "-sS", `http://127.0.0.1${path}`]);
  return {
    name,
    address,
    get,
    /** The requests since the last call: `{ destination, method, path, headers }`. */
    seen: async () => JSON.parse(await get("/seen")),
  };
}

/**
 * Where root finds any of `texts` in the running sandbox: in the variables and arguments of a process,
 * or in a file that is not the image's own. `flags` are those that the sandbox started with.
 */
export async function searchAsRoot(world, texts, flags = []) {
  const search = `{ find /proc/[0-9]*/environ /proc/[0-9]*/cmdline -print0
      find / -xdev -type f -cnewer /etc/hostname -print0
      for mount in $(findmnt -rno TARGET | grep -vE '^/(proc|sys|dev/pts|dev/mqueue)(/|$)|^/$'); do
        find "$mount" -xdev -type f ! -name wanted -print0
      done
    } 2>/dev/null | xargs -0 grep -lsaFf /dev/shm/wanted`;
  // Root has no capability to read the variables of the user's processes, so the user looks too.
  const script = `cat >/dev/shm/wanted
    { sudo sh -c "$0"; grep -lsaFf /dev/shm/wanted /proc/[0-9]*/environ; } | sort -u
    rm /dev/shm/wanted`;
  const input = texts.join("\n");
  const outcome = await world.asylum([...flags, "run", "sh", "-c", script, search], { input });
  return succeeded(outcome).split("\n").filter(Boolean);
}
