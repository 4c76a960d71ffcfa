// @ts-check
// Which TCP ports the sandbox's programs listen on, from /proc.

import { closeSync, openSync, readdirSync, readFileSync, readlinkSync, readSync } from "node:fs";

/** The process name of every session's bridge. */
export const TITLE = "asylum-bridge";

const LISTENING = "0A";

/** As the kernel prints 0.0.0.0 and ::, 127.0.0.1 (also within IPv6), and ::1. */
const REACHABLE = /^(0+|(0{16}FFFF0000)?0100007F|0{24}01000000)$/;

let last = { sockets: "", ports: /** @type {number[]} */ ([]) };

/** Those that a connection to localhost reaches, less the bridges' own. */
export function listeningPorts() {
  const found = listeners();
  const sockets = JSON.stringify(found);
  if (sockets !== last.sockets) {
    const own = bridgeSockets();
    // One that has closed meanwhile may have been that of a bridge which has just ended.
    const open = new Set(listeners().map(({ inode }) => inode));
    const others = found.filter(({ inode }) => open.has(inode) && !own.has(`socket:[${inode}]`));
    last = { sockets, ports: [...new Set(others.map(({ port }) => port))].sort((a, b) => a - b) };
  }
  return last.ports;
}

function listeners() {
  return listenersIn(readTable("tcp") + readTable("tcp6"));
}

/** @param {string} table */
export function listenersIn(table) {
  return table.split("\n").flatMap((line) => {
    const [, local = "", , state, , , , , , inode] = line.trim().split(/\s+/);
    const [address = "", port = ""] = local.split(":");
    return state === LISTENING && REACHABLE.test(address)
      ? { port: parseInt(port, 16), inode }
      : [];
  });
}

/** @param {string} name */
function readTable(name) {
  const file = orNothing(() => openSync(`/proc/net/${name}`, "r"));
  if (file === undefined) return "";
  const page = new Uint8Array(4096);
  let [text, size] = ["", page.length];
  // A short read is the last. One more, to see the end, would walk the kernel's table again.
  while (size > page.length / 2) {
    size = readSync(file, page);
    text += new TextDecoder().decode(page.subarray(0, size));
  }
  closeSync(file);
  return text;
}

function bridgeSockets() {
  const bridges = readdirSync("/proc")
    .filter((pid) => /^\d+$/.test(pid))
    .filter((pid) => orNothing(() => readFileSync(`/proc/${pid}/comm`, "utf8")) === `${TITLE}\n`);
  return new Set(bridges.flatMap((pid) =>
    (orNothing(() => readdirSync(`/proc/${pid}/fd`)) ?? [])
      .map((fd) => orNothing(() => readlinkSync(`/proc/${pid}/fd/${fd}`)))
  ));
}

/** Processes and their files come and go. @type {<T>(read: () => T) => T | undefined} */
function orNothing(read) {
  try {
    return read();
  } catch {
    return undefined;
  }
}
