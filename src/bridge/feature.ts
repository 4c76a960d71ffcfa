// What the bridge carries. A feature that is switched off is not in its list, and so has no code
// that the sandbox could reach.

import type { Variables } from "../host/host.ts";
import type { Guest } from "./guest.ts";
import type { Stream } from "./wire/stream.mjs";

export interface Request {
  /** The stream's first line, of which only `method` is checked. */
  body: unknown;
  /** For an answer that is not JSON. The bridge closes it. */
  stream: Stream;
  guest: Guest;
}

/**
 * Its result is sent as a line of JSON, unless it is undefined. The sandbox can call it many times
 * at once, and as often as it likes, so each has a `Rate`.
 */
export type Method = (request: Request) => Promise<unknown>;

export interface Feature {
  /** For the session's command, unless the user sets them. */
  variables?: Variables;
  /** What the sandbox may ask, by name. */
  methods?: Record<string, Method>;
  /** Each sees the requests of that name as they arrive, whether or not a feature answers them. */
  observers?: Record<string, (body: unknown) => void>;
  /** Runs first with each guest. The session's command waits for it. */
  setUp?(guest: Guest): Promise<void>;
  /** Runs with each guest, and must return once `guest.signal` aborts. */
  follow?(guest: Guest): Promise<void>;
  /** Runs when a guest has ended before the session did. */
  lost?(): Promise<void>;
  /** Runs when the session's command has ended, so it may print. */
  finish?(): void | Promise<void>;
  /** What a warning says if any of these has thrown. */
  consequence: string;
}
