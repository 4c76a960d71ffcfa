// What the egress proxy's container needs in order to run the broker.

import { BROKER_FILES } from "../../../credentials/broker/files.ts";
import { brokerFolders } from "../../../credentials/folders.ts";
import { makePrivateFolder, writeReadable } from "../../../host/files.ts";
import { join } from "../../../host/paths.ts";
import { PROXY_PORT } from "../../../network/policy.ts";
import type { StartContext } from "../context.ts";
import type { ContainerSpec } from "../engine/container-spec.ts";
import { BROKER_PORT } from "./relays.ts";

/** Writes its program into the proxy's `folder`. egress-proxy.sh reads the variables. */
export function prepareBroker(
  { host, plan, saved }: StartContext,
  folder: string,
  hasSquid: boolean,
): Pick<ContainerSpec, "env" | "mounts"> {
  const origins = JSON.stringify(plan.credentials?.origins);
  writeReadable(join(folder, "broker"), { ...BROKER_FILES, "origins.json": origins });
  const mounts = Object.entries(brokerFolders(host)).map(([name, source]) => {
    makePrivateFolder(source);
    return { kind: "bind", source, target: `/logins/${name}`, readOnly: false } as const;
  });
  const env = {
    ASYLUM_UID: `${saved.uid}`,
    ASYLUM_GID: `${saved.gid}`,
    BROKER_PORT: `${BROKER_PORT}`,
    ...hasSquid && { SQUID_PORT: `${PROXY_PORT}` },
  };
  return { env, mounts };
}
