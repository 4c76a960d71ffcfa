// What the bridge carries. A feature that is switched off is not in its list, and so has no code
// that the sandbox could reach.

import type { Variables } from "../host/host.ts";
import type { Guest, Method } from "./guest.ts";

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
