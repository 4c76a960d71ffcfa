// `host.ide`: Claude's `/ide` reaches the editor window that has the project open. The sandbox gets
// a port and a token of the session's own, which outlast a reload of that window.

import * as v from "valibot";
import { Failure } from "../../host/errors.ts";
import type { Host, Variables } from "../../host/host.ts";
import { join } from "../../host/paths.ts";
import { pause } from "../../host/process.ts";
import { printableLine } from "../../host/text.ts";
import { mountAt } from "../../plan/mounts.ts";
import { type Plan, writableSources } from "../../plan/plan.ts";
import type { Feature } from "../feature.ts";
import { MOST_REQUEST_BYTES, PortNumber } from "../guest.ts";
import { Rate } from "../rate.ts";
import type { Stream } from "../wire/stream.mjs";
import { relayTo } from "./connection.ts";
import { sharedFiles } from "./files.ts";
import { Filter } from "./filter.ts";
import { lockFolders, windowFinder } from "./windows.ts";

const LOOK_INTERVAL_MS = 2000;
const MOST_CONNECTIONS = 4;

export function connectEditor(host: Pick<Host, "home" | "env">, plan: Plan): Feature {
  const folders = lockFolders(host, writableSources(plan));
  const findWindows = windowFinder(folders, plan.root, host.env.CLAUDE_CODE_SSE_PORT);
  const order = { port: 0, token: crypto.randomUUID(), root: plan.root };
  const rates = { connections: new Rate(5, 1000), messages: new Rate(100, 100) };
  const diffs = new Rate(10, 2000);
  // The editor is on the host, so Claude has none here to install its extension in.
  const variables: Variables = { CLAUDE_CODE_IDE_SKIP_AUTO_INSTALL: "1" };
  let standIn: Stream | undefined;
  let connections = 0;

  return {
    consequence: "`/ide` could not reach the editor.",
    variables,

    async setUp(guest) {
      standIn = undefined;
      const stream = guest.order("ide", { ...order, folder: lockFolderInside(plan) });
      order.port = portIn(await stream.readJson(MOST_REQUEST_BYTES));
      // Claude then connects as it starts, to this session's port and not another's. And in an
      // editor's terminal it no longer demands that the editor be one of its parent processes.
      variables.CLAUDE_CODE_SSE_PORT = `${order.port}`;
      standIn = stream;
    },

    async follow({ signal }) {
      let shown: string | null | undefined;
      while (standIn) {
        const name = (await findWindows())[0]?.name ?? null;
        if (name !== shown) await standIn.writeJson(shown = name);
        if (!await pause(LOOK_INTERVAL_MS, signal)) return;
      }
    },

    methods: {
      async ide({ stream, guest: { signal } }) {
        if (connections >= MOST_CONNECTIONS || !rates.connections.allows()) return null;
        connections++;
        try {
          const windows = await findWindows();
          for (const window of windows) {
            const filter = new Filter(sharedFiles(plan, window.folders), () => diffs.allows());
            const relay = { stream, filter, signal, rate: rates.messages };
            if (await relayTo(window, relay) || signal.aborted) return undefined;
          }
          if (!windows[0]) return null;
          throw new Failure(
            `${printableLine(windows[0].name)} did not accept the connection.`,
            "Reload its window, then run `/ide` again.",
          );
        } finally {
          connections--;
        }
      },
    },
  };
}

/** The guest replaces it with a link, which must not happen to a folder of the user's. */
function lockFolderInside({ user, mounts }: Plan): string {
  const folder = join(user.home, ".claude/ide");
  const mount = mountAt(mounts, folder);
  if (mount?.kind !== "bind" || mount.make) return folder;
  throw new Failure(
    `The volume ${mount.source} covers ${folder}, where \`host.ide\` puts its lock file.`,
    "Remove it from `volumes`, or mount a narrower folder.",
  );
}

function portIn(answer: unknown): number {
  if (v.is(v.object({ port: PortNumber }), answer)) return answer.port;
  const why = v.is(v.object({ error: v.string() }), answer) ? answer.error : "no answer";
  throw new Failure(
    `The sandbox could not offer the editor to Claude: ${printableLine(why.slice(0, 200))}`,
    "Start the session again.",
  );
}
