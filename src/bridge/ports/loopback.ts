// TCP on the host's loopback. `localhost` is both 127.0.0.1 and ::1, and a program may have either.

import { attempt } from "../../host/errors.ts";
import { sleep } from "../../host/process.ts";
import type { Guest } from "../guest.ts";
import { type Socket, splice, type Stream } from "../wire/stream.mjs";

const ADDRESSES = ["127.0.0.1", "::1"];
const ACCEPT_RETRY_MS = 100;

/** Undefined if nothing listens there. */
async function connectToLoopback(port: number): Promise<Socket | undefined> {
  for (const hostname of ADDRESSES) {
    const connection = await Deno.connect({ hostname, port }).catch(() => undefined);
    if (connection) return wrap(connection);
  }
  return undefined;
}

/** Joins a stream from the sandbox to that port of the host. */
export async function passToHost(port: number, stream: Stream): Promise<void> {
  const socket = await connectToLoopback(port);
  if (socket) await splice(stream, socket);
}

/** Whether a connection to that port is accepted. */
export async function answersOnLoopback(port: number): Promise<boolean> {
  const socket = await connectToLoopback(port);
  socket?.close();
  return socket !== undefined;
}

/** Leads the first of `choices` that is free on the host to that port of the sandbox, until disposed. */
export async function forwardPort(guest: Guest, sandbox: number, choices: number[]) {
  for (const host of choices) {
    const listener = await listenOnLoopback(host, () => guest.order("connect", { port: sandbox }));
    if (listener) return { ...listener, host, sandbox };
  }
  return undefined;
}

/**
 * Joins each connection to a stream from `open`, until disposed. Those under way then go on.
 * Undefined if a program of the host's has the port.
 */
export async function listenOnLoopback(port: number, open: () => Stream) {
  // Binding is the first test, since a server sees nothing of it. But macOS lets it succeed beside
  // a server on all addresses, and then gives us that server's connections.
  const trial = bind(port);
  trial?.forEach((listener) => listener.close());
  const listeners = trial && !await answersOnLoopback(port) ? bind(port) : undefined;
  if (!listeners) return undefined;
  let isOpen = true;
  listeners.forEach(async (listener) => {
    while (isOpen) {
      // It also fails when the process is out of files.
      const connection = await listener.accept().catch(() => undefined);
      if (connection) splice(open(), wrap(connection));
      else if (isOpen) await sleep(ACCEPT_RETRY_MS);
    }
  });
  return {
    [Symbol.dispose]() {
      if (isOpen) listeners.forEach((listener) => listener.close());
      isOpen = false;
    },
  };
}

function bind(port: number): Deno.TcpListener[] | undefined {
  const listeners = [];
  for (const hostname of ADDRESSES) {
    try {
      listeners.push(Deno.listen({ hostname, port }));
    } catch (error) {
      // Any other failure there means that the host has no IPv6.
      if (hostname === "::1" && !(error instanceof Deno.errors.AddrInUse)) continue;
      listeners.forEach((listener) => listener.close());
      return undefined;
    }
  }
  return listeners;
}

function wrap(connection: Deno.TcpConn): Socket {
  attempt(() => connection.setNoDelay(true));
  // A stream has copied each part before the next is read.
  const buffer = new Uint8Array(64 * 1024);
  return {
    async read() {
      const size = await connection.read(buffer);
      return size === null ? null : buffer.subarray(0, size);
    },
    async write(bytes) {
      while (bytes.length > 0) bytes = bytes.subarray(await connection.write(bytes));
    },
    end: () => connection.closeWrite(),
    close: () => void attempt(() => connection.close(), Deno.errors.BadResource),
  };
}
