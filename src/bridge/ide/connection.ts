// One connection to an editor window, joined to a stream from the sandbox through the filter.

import { attempt, expecting } from "../../host/errors.ts";
import { pause } from "../../host/process.ts";
import type { Rate } from "../rate.ts";
import { type Stream, StreamError } from "../wire/stream.mjs";
import type { Filter, Routed } from "./filter.ts";
import { linesOf, MOST_MESSAGE_BYTES } from "./lines.mjs";
import type { EditorWindow } from "./windows.ts";

const CONNECT_TIMEOUT_MS = 3000;

/** Waiting for a side that does not read. A WebSocket cannot be slowed, so it is closed. */
const MOST_QUEUED_BYTES = 4 * MOST_MESSAGE_BYTES;

/** A line of the sandbox's counts as one more message for each of these. */
const BYTES_PER_MESSAGE = 64 * 1024;

export interface Relay {
  stream: Stream;
  filter: Filter;
  /** Of the sandbox's messages. */
  rate: Rate;
  signal: AbortSignal;
}

/** Says `true` on the stream, and relays until either side leaves. False if the window refuses. */
export async function relayTo(window: EditorWindow, relay: Relay): Promise<boolean> {
  const { stream, filter, rate } = relay;
  const { port, token } = window;
  const hostname = "127.0.0.1";
  // Deno's usual client would send the token to the host's HTTP_PROXY.
  using client = Deno.createHttpClient({ proxy: { transport: "tcp", hostname, port } });
  const headers = new Headers(token ? { "X-Claude-Code-Ide-Authorization": token } : {});
  const socket = new WebSocket(`ws://${hostname}:${port}`, { protocols: ["mcp"], headers, client });

  const over = new AbortController();
  const signal = AbortSignal.any([relay.signal, over.signal]);
  const timer = setTimeout(() => over.abort(), CONNECT_TIMEOUT_MS);
  let [isAccepted, queued, written] = [false, 0, Promise.resolve()];

  function write(message: unknown): void {
    const line = new TextEncoder().encode(`${JSON.stringify(message)}\n`);
    queued += line.length;
    written = written.then(() => stream.write(line)).catch(() => over.abort())
      .finally(() => queued -= line.length);
  }

  function send({ toEditor, toSandbox }: Routed): void {
    if (Math.max(queued, socket.bufferedAmount) > MOST_QUEUED_BYTES) over.abort();
    if (signal.aborted) return;
    if (toEditor) socket.send(JSON.stringify(toEditor));
    if (toSandbox) write(toSandbox);
  }

  async function readSandbox(): Promise<void> {
    for await (const line of linesOf(stream)) {
      for (let bytes = 0; bytes <= line.length; bytes += BYTES_PER_MESSAGE) {
        if (!await pause(rate.delay(), signal)) return;
      }
      send(filter.fromSandbox(line));
    }
  }

  let reading: Promise<unknown> = Promise.resolve();
  socket.onerror = socket.onclose = () => over.abort();
  // An error in a handler would end the launcher.
  socket.onmessage = ({ data }) => send(attempt(() => filter.fromEditor(`${data}`)) ?? {});
  socket.onopen = () => {
    clearTimeout(timer);
    isAccepted = true;
    write(true);
    reading = readSandbox().catch(expecting(StreamError)).finally(() => over.abort());
    // It is awaited below.
    reading.catch(() => {});
  };
  await pause(Infinity, signal);
  clearTimeout(timer);
  socket.onopen = socket.onmessage = null;
  socket.close();
  // The stream of a window that refused is for the next one to try.
  if (isAccepted) stream.close();
  await reading;
  return isAccepted;
}
