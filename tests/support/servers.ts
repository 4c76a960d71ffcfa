// Servers for the sandbox to reach, or not. They go with the world that started them.

import { LABEL, labelArgs } from "../../src/backends/container/engine/labels.ts";
import { randomId } from "../../src/host/hash.ts";
import { succeeded, until } from "./world.ts";

/** Node's arguments for a web server that answers with its name. */
export const WEB_SERVER = (name, port = 80, address = "0.0.0.0") => [
  "-e",
  `require("http").createServer((_, response) => response.end("${name}"))
    .listen(${port}, "${address}", () => console.log("LISTENING"))`,
];

export function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** The image that the world's launches use. */
export async function imageOf(world) {
  return succeeded(await world.asylum(["--dry-run", "shell"])).match(/^image +(\S+)/m)[1];
}

/**
 * Runs Node in a container and returns its address: on the engine's default network, or on a new
 * one whose addresses begin with `subnet`.
 */
export async function startServer(world, nodeArgs, { subnet } = {}) {
  const labels = labelArgs({ [LABEL.owner]: world.owner, [LABEL.role]: "test" });
  const name = `asylum-test-${randomId()}`;
  if (subnet) await world.engine(["network", "create", ...labels, `--subnet=${subnet}.0/28`, name]);
  const network = subnet ? [`--network=${name}`] : [];
  const container = [`--name=${name}`, ...labels, ...network, "--entrypoint=node"];
  await world.engine(["run", "--detach", ...container, await imageOf(world), ...nodeArgs]);
  await until("a server", async () => (await world.engine(["logs", name])).includes("LISTENING"));
  return await addressOf(world, name);
}

export function addressOf(world, container) {
  const format = "--format={{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}";
  return world.engine(["inspect", format, container]);
}

export async function gateOf(world) {
  return (await world.owned("container", "gate"))[0];
}

/** No test server is in the DNS, so its name goes into the gate's hosts file. */
export async function nameInGate(world, names) {
  const lines = Object.entries(names).map(([name, address]) => `${address} ${name}\n`).join("");
  const script = "cat >>/etc/hosts && kill -HUP $(cat /run/squid.pid)";
  await world.engine(["exec", "-i", await gateOf(world), "sh", "-c", script], { input: lines });
  // This returns once the proxy has read its files again.
  succeeded(await world.asylum(["net", "allow", "unused.test"]));
}
