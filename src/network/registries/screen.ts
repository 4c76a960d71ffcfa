// Decides which of the host's registry addresses the sandbox gets, and words what it does not. Pure.

import { LOOPBACK } from "../../config/values/addresses.ts";
import type { Advice } from "../../host/finding.ts";
import { shellQuote } from "../../host/text.ts";
import { hostAndPort, isFiltered, type Policy } from "../policy.ts";
import { isAllowed } from "../reach.ts";

/** With Cargo's prefix. Lists are separated by spaces, and Go's by commas and bars. */
const ADDRESS = /((?:sparse\+)?(?:https?|ssh):\/\/)([^\s/]*@)?([^\s,|]*)/gi;
/** What a setting may hold besides addresses: Go's keywords, and uv's `name=`. */
const BETWEEN = /^([\s,|]|direct|off|[\w.-]+=\0|\0)*$/;

/** Every address from one file or variable of the host passes through one of these. */
export class Screen {
  /** They name hosts, and hold no other part of an address. */
  readonly notices: Advice[] = [];
  private passed: URL[] = [];

  /** `source` is the file or variable, and `share` the flag that hands it over whole. */
  constructor(private policy: Policy, private source: string, private share: string) {}

  /** For a registry that only some packages come from. A policy's refusal then names the host. */
  scoped(value: unknown): string | undefined {
    return this.screen(value, () => true);
  }

  /** For one that is asked for every package, and so would end every install if it were refused. */
  general(value: unknown): string | undefined {
    const { policy } = this;
    // Under `public` too, since only a look-up could tell that the name is not in a private range.
    return this.screen(
      value,
      (url) => !isFiltered({ network: policy }) || isAllowed(policy.allow, url),
    );
  }

  /** Whether an address on `host`, which may have a port, has passed. */
  hasPassed(host: string): boolean {
    return this.passed.some((url) => url.host === host || url.hostname === host);
  }

  /** Notes that the credentials for `host` are left out. */
  withholdLogin(host: string, share = this.share): void {
    this.note({
      detail: `The login for ${host} in ${this.source} stays on the host.`,
      fix: `If installs need it, share it with \`${share}\`. The agent can then read it.`,
    });
  }

  private note(notice: Advice): void {
    if (!this.notices.some(({ detail }) => detail === notice.detail)) this.notices.push(notice);
  }

  /** The setting without its logins, or undefined if any address in it has to be left out. */
  private screen(value: unknown, isReachable: (url: URL) => boolean): string | undefined {
    if (typeof value !== "string") return undefined;
    const found = [...value.matchAll(ADDRESS)].map(([, scheme = "", user = "", rest = ""]) => {
      // ssh needs its user, and that is no secret.
      const kept = /^ssh/i.test(scheme) && !user.includes(":") ? user : "";
      const url = URL.parse(scheme.replace(/^sparse\+/i, "") + rest);
      return { url, text: scheme + kept + rest, hasLogin: user !== kept };
    });
    if (found.length === 0) return undefined;
    const isPlain = BETWEEN.test(value.replace(ADDRESS, "\0"));
    for (const { url, text } of found) {
      const reason = isPlain && url && !mayHoldSecret(text)
        ? this.whyUnreachable(url, isReachable)
        : {
          detail: `A registry in ${this.source} is left out, since its address may hold a secret.`,
          fix: `To use it, share it with \`${this.share}\`. The agent can then read it.`,
        };
      if (reason) return void this.note(reason);
    }
    for (const { url, hasLogin } of found) {
      this.passed.push(url!);
      if (hasLogin) this.withholdLogin(url!.host);
    }
    return value.trim().replace(ADDRESS, () => found.shift()!.text);
  }

  private whyUnreachable(url: URL, isReachable: (url: URL) => boolean): Advice | undefined {
    const leftOut = `The registry at ${url.host} in ${this.source} is left out`;
    if (LOOPBACK.test(url.hostname)) {
      return {
        detail: `${leftOut}, since inside that address is the sandbox itself.`,
        fix: "To use it, have it listen on an address that containers reach, and name that.",
      };
    }
    if (isReachable(url)) return undefined;
    const allow = `asylum net allow ${shellQuote(hostAndPort(url))}`;
    return {
      detail: `${leftOut}, since the network policy does not name it.`,
      fix: `To use it, run \`${allow}\` and start the sandbox again.`,
    };
  }
}

/** Some services put the token in the path or the query, and a variable may stand for one. */
function mayHoldSecret(address: string): boolean {
  const path = address.split("/").slice(3).join("/");
  // A password with a slash in it leaves its `@` in the path. Azure's feeds have one too.
  if (/[?#$]/.test(address) || /[^/]@(?!(local|(pre)?release)\/)|:/i.test(path)) return true;
  return path.split("/").some((part) => {
    const runs = part.match(/[a-z]+|[A-Z][a-z]*|\d+/g) ?? [];
    const separators = part.match(/[^a-zA-Z\d]/g) ?? [];
    // Words change between cases and digits a few times, and random text all the time.
    return part.length >= 12 && runs.length - separators.length >= 5;
  });
}
