// Copies an agent's config from its real folder, which sandboxes can write, into its brokered one.

import { realPath } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { basename, below, join } from "../host/paths.ts";
import { printableLine, shortList } from "../host/text.ts";
import { entriesOf } from "../project/hostile-folder.ts";
import type { Agent } from "./agent.ts";
import { agentFolder } from "./catalog.ts";
import { copyConfig } from "./copy-config.ts";
import { warnOfLeftOut } from "./host-config.ts";
import { fileWithoutKeys } from "./remove-keys.ts";
import { knownKeys } from "./known-keys.ts";

const MOST_NAMED = 12;

export function copyWithoutKeys(host: Host, agent: Agent): void {
  const real = agentFolder(host, agent);
  const known = knownKeys(host);
  const removed: string[] = [];
  const { leftOut } = copyConfig(agent, {
    entries: new Map(entriesOf(real).map(({ name }) => [name, join(real, name)])),
    names: [basename(agent.mountPoint(host.home) ?? real)],
    resolve(path) {
      if (Deno.lstatSync(path).isSymlink || realPath(path) !== path) {
        throw new Error("it is a link");
      }
      return path;
    },
    telling: (path) => below(real, path),
    rewrite(path, bytes, isSettings) {
      const result = fileWithoutKeys(path, bytes, known, isSettings);
      for (const line of result.removed) removed.push(printableLine(line));
      return result.bytes;
    },
  }, agentFolder(host, agent, "outside"));

  const whose = `${agent.name}'s settings for \`credentials: outside\``;
  if (removed.length > 0) {
    const heading = `Left out of ${whose}, to keep keys and tokens out of the sandbox:`;
    host.terminal.note([heading, ...shortList(removed, MOST_NAMED)].join("\n"));
  }
  warnOfLeftOut(host, `Not copied into ${whose}:`, leftOut);
}
