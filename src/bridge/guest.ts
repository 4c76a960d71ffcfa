// The host's side of one guest process. Each stream begins with a line of JSON that names a method:
// a request if the sandbox opened it, and an order if the host did.

import * as v from "valibot";
import { expecting } from "../host/errors.ts";
import { pause } from "../host/process.ts";
import { Rate } from "./rate.ts";
import { type Stream, StreamError } from "./wire/stream.mjs";
import { MOST_STREAMS, Yamux } from "./wire/yamux.mjs";

export const MOST_REQUEST_BYTES = 16 * 1024;
const MOST_REPORT_BYTES = 64 * 1024;

/** To the host's ports. The other streams are kept for requests, above all those of hooks. */
export const MOST_CONNECTIONS = MOST_STREAMS - 16;

export const PortNumber = v.pipe(v.number(), v.integer(), v.minValue(1), v.maxValue(65535));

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

export interface Pipes {
  stdin: WritableStream<Uint8Array>;
  stdout: ReadableStream<Uint8Array>;
}

export class Guest {
  /** Aborts when the guest has ended, or is told to. */
  readonly signal: AbortSignal;
  /** Resolves when its output has ended or broken the protocol, and no request is under way. */
  readonly ended: Promise<void>;
  private stop = new AbortController();
  private yamux: Yamux;
  private acceptors = new Map<number, (stream: Stream) => Promise<void>>();
  private connections = 0;
  private connecting = new Rate(200, 5);

  /** `methods` must not throw. */
  constructor({ stdin, stdout }: Pipes, private methods: Map<string, Method>) {
    const writer = stdin.getWriter();
    this.yamux = new Yamux("host", (bytes) => writer.write(bytes));
    this.signal = this.stop.signal;
    // It ends when its input closes.
    this.signal.addEventListener("abort", () => writer.close().catch(() => {}));
    this.ended = this.serve(stdout);
  }

  end(): void {
    this.stop.abort();
    this.yamux.breakAll();
  }

  /** Gives the guest one of the orders in guest/main.mjs, which lasts until the stream is closed. */
  order(method: string, fields: object = {}): Stream {
    const stream = this.yamux.open();
    // Its next read fails too.
    stream.writeJson({ method, ...fields }).catch(expecting(StreamError));
    return stream;
  }

  /**
   * Listens on the sandbox's loopback, until disposed or the guest ends. If a program inside has
   * the port, that begins once it is free.
   */
  async listen(port: number, accept: (stream: Stream) => Promise<void>) {
    this.acceptors.set(port, accept);
    const stream = this.order("listen", { port });
    const answer = await stream.readJson(MOST_REQUEST_BYTES);
    return {
      isTaken: v.is(v.object({ isTaken: v.literal(true) }), answer),
      [Symbol.dispose]: () => (this.acceptors.delete(port), stream.close()),
    };
  }

  /** The ports that the sandbox says it listens on: now, and after each change until `signal`. */
  async *listeningPorts(signal = this.signal): AsyncGenerator<number[]> {
    const [stream, rate] = [this.order("watch"), new Rate(2, 500)];
    const close = () => stream.close();
    signal.addEventListener("abort", close);
    try {
      while (await pause(rate.delay(), this.signal) && !signal.aborted) {
        const ports = await stream.readJson(MOST_REPORT_BYTES).catch(expecting(StreamError));
        if (!v.is(v.array(PortNumber), ports)) return;
        yield ports;
      }
    } finally {
      signal.removeEventListener("abort", close);
      close();
    }
  }

  private async serve(input: Pipes["stdout"]): Promise<void> {
    const requests = new Set<Promise<unknown>>();
    await this.yamux.run(input, (stream) => {
      const request = this.answer(stream).catch(expecting(StreamError))
        .finally(() => (stream.close(), requests.delete(request)));
      requests.add(request);
    }).catch(expecting(StreamError));
    this.end();
    await Promise.all(requests);
  }

  private async answer(stream: Stream): Promise<void> {
    const body = await stream.readJson(MOST_REQUEST_BYTES);
    if (v.is(v.object({ method: v.literal("connect"), port: PortNumber }), body)) {
      if (this.connections >= MOST_CONNECTIONS) return;
      this.connections++;
      return await this.connect(body.port, stream).finally(() => this.connections--);
    }
    const method = v.is(v.object({ method: v.string() }), body) && this.methods.get(body.method);
    const result = method ? await method({ body, stream, guest: this }) : null;
    if (result !== undefined) await stream.writeJson(result);
    stream.end();
  }

  private async connect(port: number, stream: Stream): Promise<void> {
    if (!await pause(this.connecting.delay(), this.signal)) return;
    const over = new AbortController();
    // A write to a server that does not read never returns, and must not hold up the guest's end.
    const ended = pause(Infinity, AbortSignal.any([this.signal, over.signal]));
    await Promise.race([this.acceptors.get(port)?.(stream), ended]).finally(() => over.abort());
  }
}
