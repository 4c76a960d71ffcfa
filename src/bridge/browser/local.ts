// Where the host's browser finds a port of the sandbox. The same number on the host may be an
// unrelated program's, so a port is used only once it is known to lead inside.

import { bracketed } from "../../config/values/addresses.ts";
import { isLocked } from "../../host/locks.ts";
import { pause } from "../../host/process.ts";
import { portOf } from "../../network/policy.ts";
import { allPorts, type Plan } from "../../plan/plan.ts";
import type { Project } from "../../project/identity.ts";
import type { Guest } from "../guest.ts";
import { hostPortsFor, isProtected } from "../ports/choice.ts";
import { forwardLock, readForwarded } from "../ports/forwarded.ts";
import { Refusal } from "./refusal.ts";
import { RELAY_MINUTES, Relays } from "./relays.ts";

/** Scripts often open a page just before they start its server. */
export const SERVER_WAIT_SECONDS = 30;
/** Forwarding looks every 1.2 s. A relay that came first would push it to another number. */
const FORWARD_WAIT_MS = 2500;
const POLL_MS = 50;

export interface LocalOptions {
  project: Project;
  plan: Plan;
  /** When the sandbox started. */
  startedAt: string;
  /** `host.ports` */
  shared: number[];
  /** Ports of the sandbox that are asylum's own. */
  own: number[];
  /** Ports of the host that the sandbox must not get. */
  reserved: number[];
}

export interface Page {
  url: URL;
  note?: string;
}

export class LocalPorts {
  private relays = new Relays();

  constructor(private options: LocalOptions) {}

  /** The host's address for one of a service. */
  async servicePage(url: URL): Promise<Page> {
    const [service, port] = [url.hostname, portOf(url)];
    const found = this.published(port, service);
    if (found) return this.ifAllowed(at(url, await nameFor(found, "localhost"), found.host));
    throw new Refusal(
      `port ${port} of the service ${service} is not published`,
      "Add it to that service's `ports`.",
    );
  }

  /** The host's address for one on the sandbox's loopback. `onWait` is told of a long wait. */
  async page(guest: Guest, url: URL, hostname: string, onWait: () => void): Promise<Page> {
    const { plan, shared, own, reserved } = this.options;
    const port = portOf(url);
    const found = this.published(port);
    if (found) return this.ifAllowed(at(url, await nameFor(found, hostname), found.host));
    const known = this.forwarded(port) ?? shared.find((one) => one === port);
    if (known) return { url: at(url, hostname, known) };
    if (own.includes(port)) throw ownPort(port);

    const mayRelay = plan.network.mode === "open";
    const notForwarded = new Refusal(
      `port ${port} is not forwarded under \`network: ${plan.network.mode}\``,
      `Set \`host.forward: true\`, or start the sandbox with \`-p ${port}\` and open it yourself.`,
    );
    if (!mayRelay && !this.isForwarding()) throw notForwarded;
    await untilListening(guest, port, onWait);
    const forwarded = await this.soonForwarded(guest, port);
    if (forwarded) return { url: at(url, hostname, forwarded) };
    if (!mayRelay) throw notForwarded;
    const relayed = await this.relays.add(guest, port, hostPortsFor(port, reserved));
    if (!relayed) throw new Refusal("the host has no port free for it", "Publish one with `-p`.");
    const note = `Port ${port} is not forwarded, so that works for ${RELAY_MINUTES} minutes.`;
    return { url: at(url, hostname, relayed), note };
  }

  /** Makes the same number on the host lead to it, since a login's provider checks the number. */
  async callback(guest: Guest, port: number): Promise<void> {
    const { shared, own, reserved } = this.options;
    if (this.published(port)?.host === port || shared.includes(port)) return;
    if (own.includes(port)) throw ownPort(port);
    const returnsTo = `the login returns to port ${port}, which`;
    const otherWay = "log in with a code or a key";
    if (isProtected(port, reserved)) {
      throw new Refusal(
        `${returnsTo} the sandbox may not have on the host`,
        `Choose another port, or ${otherWay}.`,
      );
    }
    if (await this.soonForwarded(guest, port) === port) return;
    if (await this.relays.add(guest, port, [port])) return;
    // Forwarding may have taken it just now.
    if (await this.soonForwarded(guest, port) === port) return;
    throw new Refusal(`${returnsTo} is in use on the host`, `End what uses it, or ${otherWay}.`);
  }

  /**
   * A page that the sandbox serves can send the browser anywhere, which no policy holds. And a
   * project's file can publish a port unasked, so under a policy only `host.forward` is consent.
   */
  private ifAllowed(url: URL): Page {
    const { mode } = this.options.plan.network;
    if (mode === "open" || this.isForwarding()) return { url };
    throw new Refusal(
      `a page of the sandbox's own could get round \`network: ${mode}\``,
      "Open it yourself, or set `host.forward: true`.",
      url,
    );
  }

  private published(port: number, service: string | null = null) {
    const all = allPorts(this.options.plan)
      .filter((one) => one.service === service && one.sandbox === port && one.protocol === "tcp");
    return all.find(({ host }) => host === port) ?? all[0];
  }

  /** By any of the sandbox's sessions. */
  private isForwarding(): boolean {
    return isLocked(forwardLock(this.options.project));
  }

  private forwarded(port: number): number | undefined {
    const { project, startedAt } = this.options;
    return readForwarded(project, startedAt).find(({ sandbox }) => sandbox === port)?.host;
  }

  private async soonForwarded({ signal }: Guest, port: number): Promise<number | undefined> {
    const deadline = Date.now() + FORWARD_WAIT_MS;
    const isDue = () => !this.forwarded(port) && this.isForwarding() && Date.now() < deadline;
    while (isDue() && await pause(POLL_MS, signal));
    return this.forwarded(port);
  }
}

function ownPort(port: number): Refusal {
  return new Refusal(`port ${port} of the sandbox is asylum's own`, "Choose another port.");
}

function at(url: URL, hostname: string, port: number): URL {
  return Object.assign(new URL(url), { hostname, port: `${port}` });
}

/** A port is published on one address, and a name such as `localhost` also means ::1. */
async function nameFor({ address, host }: { address: string; host: number }, wanted: string) {
  if (address === "::") return "[::1]";
  if (!["127.0.0.1", "0.0.0.0"].includes(address)) return bracketed(address);
  const other = await Deno.connect({ hostname: "::1", port: host }).catch(() => undefined);
  other?.close();
  return other ? "127.0.0.1" : wanted;
}

async function untilListening(guest: Guest, port: number, onWait: () => void): Promise<void> {
  for await (const ports of guest.listeningPorts(AbortSignal.timeout(SERVER_WAIT_SECONDS * 1000))) {
    if (ports.includes(port)) return;
    onWait();
  }
  throw new Refusal(
    `nothing listens on port ${port} in the sandbox`,
    "Start its server. For a port of the host's, add it to `host.ports`.",
  );
}
