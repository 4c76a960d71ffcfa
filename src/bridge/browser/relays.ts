// Ports of the sandbox that appear on the host's loopback for a short while, for the browser.

import { oneAtATime, pause } from "../../host/process.ts";
import type { Guest } from "../guest.ts";
import type { Forwarded } from "../ports/forwarded.ts";
import { forwardPort } from "../ports/loopback.ts";
import { Refusal } from "./refusal.ts";

export const RELAY_MINUTES = 10;
export const MOST_RELAYS = 4;

interface Relay extends Forwarded {
  until: number;
}

export class Relays {
  private open = new Set<Relay>();
  private inOrder = oneAtATime();

  constructor(private lifetimeMs = RELAY_MINUTES * 60_000) {}

  /**
   * Returns the first of `choices` that is free on the host, which then leads to `port`: until its
   * time is up, the port closes inside, or the guest ends.
   */
  add(guest: Guest, port: number, choices: number[]): Promise<number | undefined> {
    // One at a time, or two requests for a port would take each other for a program of the host's.
    return this.inOrder(() => this.listen(guest, port, choices));
  }

  private async listen(guest: Guest, sandbox: number, choices: number[]) {
    const until = Date.now() + this.lifetimeMs;
    const same = [...this.open].find((one) =>
      one.sandbox === sandbox && choices.includes(one.host)
    );
    if (same) return Object.assign(same, { until }).host;
    if (this.open.size >= MOST_RELAYS) {
      throw new Refusal(
        `${MOST_RELAYS} other ports are relayed to the browser already`,
        "Finish or end those logins, then try again.",
      );
    }
    const listener = await forwardPort(guest, sandbox, choices);
    if (!listener) return undefined;
    const relay = { host: listener.host, sandbox, until };
    this.open.add(relay);
    endOf(relay, guest).then(() => (listener[Symbol.dispose](), this.open.delete(relay)));
    return relay.host;
  }
}

async function endOf(relay: Relay, guest: Guest): Promise<void> {
  const over = new AbortController();
  const signal = AbortSignal.any([over.signal, guest.signal]);
  async function closes(): Promise<void> {
    // A program may open the browser first, and listen afterwards.
    let hasListened = false;
    for await (const ports of guest.listeningPorts(signal)) {
      if (ports.includes(relay.sandbox)) hasListened = true;
      else if (hasListened) return;
    }
  }
  closes().catch(() => {}).then(() => over.abort());
  while (Date.now() < relay.until && await pause(relay.until - Date.now(), signal));
  over.abort();
}
