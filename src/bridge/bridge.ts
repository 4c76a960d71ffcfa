// The host's end of the bridge: what the sandbox may ask of the host, over the stdio of one task.
// A request is a line of JSON with an `id` and a `method`, and its answer a line with that `id`.
// All of it is hostile, so one request is read at a time, and only so often.

import * as v from "valibot";
import { expecting } from "../host/errors.ts";
import { sleep } from "../host/process.ts";
import { parseJson } from "../host/state.ts";
import guest from "./guest.mjs" with { type: "text" };

export const LIMITS = { requestBytes: 4096, burst: 60, perSecond: 2 };

/** Gets the whole request, unchecked, and the time at which it was read. It must not throw. */
export type Method = (request: unknown, readAt: number) => Promise<unknown>;

const Request = v.object({ id: v.pipe(v.number(), v.safeInteger()), method: v.string() });

/** Runs the sandbox's end, which takes requests on a Unix socket. */
export function guestCommand(socket: string): string[] {
  // Not the project's Node, which may be much older.
  return ["/usr/local/bin/node", "--input-type=module", "-e", guest, socket];
}

/** Answers requests until the other end closes, which `signal` asks it to do. */
export async function serve(
  input: ReadableStream<Uint8Array>,
  output: WritableStream<Uint8Array>,
  methods: Map<string, Method>,
  signal: AbortSignal,
): Promise<void> {
  const writer = output.getWriter();
  signal.addEventListener("abort", () => writer.close().catch(() => {}));
  const delayAt = rateLimiter();
  for await (const line of linesOf(input)) {
    const readAt = Date.now();
    const delay = delayAt(readAt);
    if (delay > 0) await sleep(delay);
    if (signal.aborted) break;
    const request = parseJson(line);
    if (!v.is(Request, request)) continue;
    const result = await methods.get(request.method)?.(request, readAt) ?? null;
    if (signal.aborted) break;
    await writer.write(new TextEncoder().encode(`${JSON.stringify({ id: request.id, result })}\n`))
      .catch(expecting(Deno.errors.BrokenPipe, Deno.errors.BadResource));
  }
}

/** A token bucket. Returns how long each request must wait: a flood is slowed, and none is lost. */
export function rateLimiter(): (now: number) => number {
  const interval = 1000 / LIMITS.perSecond;
  let due = -Infinity;
  return (now) => {
    due = Math.max(due + interval, now - (LIMITS.burst - 1) * interval);
    return Math.max(0, due - now);
  };
}

/** Each piece of an overlong line counts as a line, so that endless ones are slowed as well. */
export async function* linesOf(input: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  const line = new Uint8Array(LIMITS.requestBytes);
  let length = 0;
  for await (const chunk of input) {
    for (const byte of chunk) {
      if (byte !== 10) line[length++] = byte;
      if (byte !== 10 && length < line.length) continue;
      yield new TextDecoder().decode(line.subarray(0, length));
      length = 0;
    }
  }
}
