// `host.forward`: each port that listens in the sandbox appears on the host's loopback.

import { lock } from "../../host/locks.ts";
import { pause } from "../../host/process.ts";
import type { Project } from "../../project/identity.ts";
import type { Feature } from "../feature.ts";
import type { Guest } from "../guest.ts";
import type { Notify } from "../notify/notifier.ts";
import { hostPortsFor } from "./choice.ts";
import { type Forwarded, forwardLock, readForwarded, writeForwarded } from "./forwarded.ts";
import { forwardPort } from "./loopback.ts";

export const MOST_FORWARDED = 32;

/** From here up the kernel chose the number, as for a test's server, and no user expects it. */
const FIRST_EPHEMERAL = 32768;

export interface ForwardOptions {
  project: Project;
  /** When the sandbox started. */
  startedAt: string;
  /** Ports of the sandbox that are asylum's own, or are published. */
  skipped: number[];
  /** Ports of the host that the sandbox must not get. */
  reserved: number[];
  /** Told of a port that did not get its own number. */
  notify: Notify;
}

export function forwardPorts(options: ForwardOptions): Feature {
  // One wait serves all guests, since it cannot be cancelled.
  let waiting: Promise<Disposable> | undefined;
  return {
    consequence: "Not every port was forwarded.",
    async follow(guest) {
      waiting ??= lock(forwardLock(options.project));
      const held = await Promise.race([waiting, pause(Infinity, guest.signal)]);
      if (typeof held === "boolean") return;
      waiting = undefined;
      await forward(guest, options).finally(() => held[Symbol.dispose]());
    },
    finish: () => void waiting?.then((held) => held[Symbol.dispose](), () => {}),
  };
}

async function forward(guest: Guest, options: ForwardOptions): Promise<void> {
  const { project, startedAt, skipped, reserved, notify } = options;
  const open = new Map<number, Forwarded & Disposable>();
  // Ports keep their numbers when a session takes over from another.
  let earlier = readForwarded(project, startedAt);

  async function add(sandbox: number): Promise<void> {
    const before = earlier.find((port) => port.sandbox === sandbox)?.host;
    const listener = await forwardPort(guest, sandbox, hostPortsFor(sandbox, reserved, before));
    if (!listener) return;
    open.set(sandbox, listener);
    const { host } = listener;
    if (host !== sandbox && host !== before && sandbox < FIRST_EPHEMERAL) {
      notify(`Port ${sandbox} of the sandbox is at localhost:${host}.`);
    }
  }

  try {
    for await (const listening of guest.listeningPorts()) {
      for (const [port, listener] of open) {
        if (listening.includes(port)) continue;
        listener[Symbol.dispose]();
        open.delete(port);
      }
      const added = new Set(listening.filter((port) => !skipped.includes(port) && !open.has(port)));
      for (const port of [...added].slice(0, MOST_FORWARDED - open.size)) await add(port);
      earlier = [];
      const ports = [...open.values()].map(({ host, sandbox }) => ({ host, sandbox }));
      writeForwarded(project, startedAt, ports.sort((a, b) => a.sandbox - b.sandbox));
    }
  } finally {
    for (const listener of open.values()) listener[Symbol.dispose]();
  }
}
