// Takes a session's requests to open an address, from the check to the host's browser.

import type { Desktop } from "../../host/desktop.ts";
import { attempt } from "../../host/errors.ts";
import type { Terminal } from "../../host/terminal.ts";
import type { Policy } from "../../network/policy.ts";
import { hostAddresses } from "../../network/ranges.ts";
import { upstreamOf } from "../../network/upstream.ts";
import type { Guest } from "../guest.ts";
import { Rate } from "../rate.ts";
import { callbackPort, MOST_CHARACTERS, webAddress } from "./address.ts";
import { destinationOf, lookUp } from "./destination.ts";
import { type LocalOptions, LocalPorts, type Page, SERVER_WAIT_SECONDS } from "./local.ts";
import { startOpener } from "./opener.ts";
import { Refusal, RefusalList } from "./refusal.ts";

export const OPENINGS = { burst: 5, intervalMs: 10_000 };
/** Openers that have not ended. Only the one that started the browser has reason to stay. */
const MOST_RUNNING = 8;

export interface BrowserOptions extends LocalOptions {
  terminal: Terminal;
  desktop: Desktop;
  /** As it is now. */
  policy(): Policy;
  /** The next step for a host that the policy refuses. */
  howToAllow(name: string): string;
  /** Told at once, and only now and then, since agents hide what open.sh prints. */
  onRefused?(text: string): void;
}

/** What open.sh prints, and whether it succeeds. */
interface Answer {
  ok: boolean;
  lines: string[];
}

export class Requests {
  private rates = {
    requests: new Rate(20, 1000),
    openings: new Rate(OPENINGS.burst, OPENINGS.intervalMs),
    notices: new Rate(3, 60_000),
  };
  private local: LocalPorts;
  private running = 0;
  private refused = new RefusalList();
  private underWay = new Set<Promise<unknown>>();

  constructor(private options: BrowserOptions, private opener: string[] | undefined) {
    this.local = new LocalPorts(options);
  }

  answer(guest: Guest, text: string): Promise<Answer> {
    const url = webAddress(text);
    if (!url) {
      const rule =
        `It must be http or https, with no password and at most ${MOST_CHARACTERS} characters.`;
      return Promise.resolve({ ok: false, lines: ["Not opened: that is no web address.", rule] });
    }
    return new Promise((resolve, reject) => {
      // The caller may be the script that is about to start the server.
      const promise = `Opening this if its server starts within ${SERVER_WAIT_SECONDS} seconds:`;
      const work = this.open(guest, url, () => resolve({ ok: true, lines: [promise, url.href] }))
        .catch((error) =>
          error instanceof Refusal ? this.refuse(url, error) : Promise.reject(error)
        )
        .then(resolve, reject).finally(() => this.underWay.delete(work));
      this.underWay.add(work);
    });
  }

  async finish(): Promise<void> {
    await Promise.all(this.underWay);
    for (const note of this.refused.notes()) this.options.terminal.note(note);
  }

  private async open(guest: Guest, url: URL, onWait: () => void): Promise<Answer> {
    const { desktop, plan, howToAllow } = this.options;
    if (!this.rates.requests.allows()) throw tooMany();
    const policy = this.options.policy();
    const destination = Object.hasOwn(plan.services, url.hostname)
      ? { kind: "service" as const }
      : await destinationOf(url, {
        policy,
        lookUp: (name) => lookUp(name, guest.signal),
        hostAddresses: hostAddresses(),
        hasUpstream: !!attempt(() => upstreamOf(desktop.env)),
      });
    if (destination.kind === "refused") {
      throw policy.mode === "off"
        ? new Refusal("the sandbox's network is off", "If you trust the address, open it yourself.")
        : new Refusal(`the network policy refuses ${url.hostname}`, howToAllow(url.hostname));
    }
    if (this.running >= MOST_RUNNING || !this.rates.openings.allows()) throw tooMany();

    const page = destination.kind === "service"
      ? await this.local.servicePage(url)
      : destination.kind === "sandbox"
      ? await this.local.page(guest, url, destination.hostname, onWait)
      : { url };
    // Also with no browser here: over SSH, the user may have a tunnel to that port.
    const port = callbackPort(url);
    if (port) await this.local.callback(guest, port);
    return await this.show(page, guest.signal);
  }

  private async show({ url, note }: Page, signal: AbortSignal): Promise<Answer> {
    const lines = (first: string) => [first, url.href, ...note ? [note] : []];
    if (!this.opener) {
      const first = "Not opened, because the host has no browser here. Open it yourself:";
      return { ok: false, lines: lines(first) };
    }
    if (signal.aborted) throw new Refusal("the session ended first", "Open it yourself.");
    const opening = startOpener(this.options.desktop, this.opener, url, signal);
    this.running++;
    opening.ended.then(() => this.running--);
    const code = await opening.code;
    if (code === 0) return { ok: true, lines: lines("Opened in the host's browser:") };
    throw new Refusal(
      `the host's ${this.opener[0]} ended with status ${code}`,
      "Set a default browser, or name one in the host's BROWSER.",
      url,
    );
  }

  private refuse(asked: URL, refusal: Refusal): Answer {
    const { message, nextStep, url = asked } = refusal;
    this.refused.add(refusal, url);
    if (this.rates.notices.allows()) {
      this.options.onRefused?.(`An address was not opened, because ${message}. ${nextStep}`);
    }
    return { ok: false, lines: [`Not opened, because ${message}:`, url.href, nextStep] };
  }
}

function tooMany(): Refusal {
  const seconds = OPENINGS.intervalMs / 1000;
  return new Refusal("too many came at once", `One more can open every ${seconds} seconds.`);
}
