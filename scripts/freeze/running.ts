// What can be seen of a running sandbox from outside: its volumes, its labels and its JSON.

import { abbreviateHome } from "../../src/host/paths.ts";
import { keysOf } from "./interface.ts";
import { outputOf, type World } from "./world.ts";

/** Between them, each kind of volume and container. An engine inside rules out a policy. */
export const CONFIGS = {
  "with services and a network policy": {
    network: { mode: "allowlist", allow: ["example.test"] },
    limits: { memory: "1g", cpus: 1 },
    caches: ["/opt/cache"],
    services: {
      db: {
        image: "{{image}}",
        command: ["sh", "-c", "trap exit TERM; sleep 600 & wait"],
        volumes: ["named:/named", "/unnamed"],
        ready: ["true"],
      },
    },
  },
  "with an engine inside": { docker: true },
};

/** The keys that the services' volumes above are named after. Others go by their place inside. */
const SERVICE_KEYS = ["service:named", "service:db:/unnamed"];

type Labels = Record<string, string>;

export interface Sight {
  volumes: { name: string; target: string; labels: Labels }[];
  containers: Labels[];
  networks: Labels[];
  ls: string[];
  status: string[];
}

/** Starts a sandbox in the world's project, and ends it again. */
export async function lookAtSandbox(world: World, config: object): Promise<Sight> {
  world.configure(config);
  world.write("package.json", "{}");
  const session = await world.hold(["-p", `${freePort()}:3000`]);
  const inspect = async (kind: "container" | "network" | "volume") => {
    const ids = await world.owned(kind);
    return ids.length > 0 ? JSON.parse(await world.engine([kind, "inspect", ...ids])) : [];
  };
  const keys = async (command: string) =>
    keysOf(JSON.parse(await outputOf(world, [command, "--json"])));

  const containers: { Config: { Labels: Labels }; Mounts: Labels[] }[] = await inspect("container");
  const volumes: { Name: string; Labels: Labels }[] = await inspect("volume");
  const networks: { Labels: Labels }[] = await inspect("network");
  // The sandbox's last, since the egress proxy has one of its volumes in another place.
  const mounts = containers.toSorted((a, b) =>
    Number(a.Config.Labels["asylum.role"] === "sandbox") -
    Number(b.Config.Labels["asylum.role"] === "sandbox")
  ).flatMap(({ Mounts }) => Mounts);
  const targets = new Map(mounts.map(({ Name, Destination }) => [Name, Destination]));
  const sight = {
    volumes: volumes
      .map(({ Name, Labels }) => ({ name: Name, target: targets.get(Name) ?? "", labels: Labels }))
      .sort((a, b) => a.target < b.target ? -1 : 1),
    containers: containers.map(({ Config }) => findable(Config.Labels)),
    networks: networks.map(({ Labels }) => findable(Labels)),
    ls: await keys("ls"),
    status: await keys("status"),
  };
  await session.end();
  await world.settled();
  return sight;
}

/** The placeholders that the names of these volumes take. */
export function volumeNames({ home }: World, { volumes }: Sight): string[] {
  const keys = [...SERVICE_KEYS, ...volumes.map(({ target }) => abbreviateHome(home, target))];
  return keys.map((key) => `volume ${key}`);
}

/** The labels that asylum finds its things by. */
function findable(labels: Labels): Labels {
  const names = ["asylum.owner", "asylum.project", "asylum.role"];
  return Object.fromEntries(Object.entries(labels).filter(([name]) => names.includes(name)));
}

function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}
