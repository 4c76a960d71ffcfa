// Catches the env file that a launcher hands to the engine's client. It is a pipe, and never on disk.

import { join } from "../../src/host/paths.ts";
import { outputOf, type World } from "./world.ts";

/** Stands before the real client on PATH, and passes everything on to it. */
const CLIENT = `#!/bin/sh
here=\${0%/*}
for word; do
  shift
  case $word in --env-file=*)
    cat "\${word#*=}" >"$here/env"
    word=--env-file=$here/env entering=1
  esac
  set -- "$@" "$word"
done
[ -z "$entering" ] || printf '%s\\n' "$@" >"$here/args"
PATH=\${PATH#*:} exec docker "$@"
`;

const AWKWARD = ` it's "quoted",\n$HOME \\ é\r `;
/** Enough to need a second part. */
const LONG = "0123456789".repeat(1500);

export interface EnvFile {
  text: string;
  /** What the client runs in the container with it. */
  command: string[];
  stdout: string;
}

export async function catchEnvFile(world: World): Promise<EnvFile> {
  const folder = join(world.dir, "client");
  world.write(join(folder, "docker"), CLIENT, 0o755);
  const script = 'pwd; printf "[%s]\\n" "$1" "$AWKWARD"; printf %s "$LONG" | cksum';
  const stdout = await outputOf(
    world,
    ["-e", `AWKWARD=${AWKWARD}`, "-e", `LONG=${LONG}`, "run", "sh", "-c", script, "sh", "a  b\nc"],
    { env: { PATH: `${folder}:${world.env.PATH}` } },
  );
  await world.settled();
  const args = world.read(join(folder, "args")).trimEnd().split("\n");
  const container = args.findIndex((word) => word.startsWith("asylum-"));
  return { text: world.read(join(folder, "env")), command: args.slice(container + 1), stdout };
}
