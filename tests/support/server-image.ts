// An image with PostgreSQL and sshd from Debian's packages. It stays on the engine between runs.

import { join } from "node:path";
import { LABEL } from "../../src/backends/container/engine/labels.ts";
import { shortHash } from "../../src/host/hash.ts";
import { lock } from "../../src/host/locks.ts";
import script from "./server-image.sh" with { type: "text" };
import { addressOf, imageOf } from "./servers.ts";
import { TEST_IMAGE, until, World } from "./world.ts";

/** The config of a sandbox that has `psql`. The servers' image is built on that sandbox's. */
export const WITH_CLIENTS = { packages: { apt: ["postgresql", "openssh-server"] } };

const dockerfile = (from) =>
  `FROM ${from}
COPY server.sh /
ENV PGDATA=/var/lib/postgresql/data
VOLUME /var/lib/postgresql/data
EXPOSE 5432
STOPSIGNAL SIGINT
ENTRYPOINT ["sh", "-e", "/server.sh"]
CMD ["postgres"]
`;

/** Builds the image if it is missing, and returns its tag. */
export async function serverImage() {
  using _lock = await lock(`/var/tmp/asylum-test-images-${Deno.uid()}/servers.lock`);
  await using world = await World.create({ config: WITH_CLIENTS });
  const from = await imageOf(world);
  const tag = `${TEST_IMAGE.name}:servers-${await shortHash([dockerfile(from), script])}`;
  if ((await world.exec([world.engineName, "image", "inspect", tag])).ok) return tag;
  await world.inside("true");
  const context = join(world.dir, "context");
  world.write(join(context, "Dockerfile"), dockerfile(from));
  world.write(join(context, "server.sh"), script);
  await world.engine(["build", "--force-rm", `--tag=${tag}`, context]);
  return tag;
}

/** An sshd on the engine's default network, where `git` has an empty project.git. */
export async function startSshServer(world, authorizedKey) {
  const id = await world.engine([
    ...["run", "--detach", `--label=${LABEL.owner}=${world.owner}`],
    ...[`--env=AUTHORIZED_KEY=${authorizedKey}`, await serverImage(), "sshd"],
  ]);
  const exec = (...words) => world.engine(["exec", id, ...words]);
  await until("sshd", async () => (await exec("ss", "-Hltn")).includes(":22 "));
  return { address: await addressOf(world, id), exec };
}
