// @ts-check
// The locks around a refresh: the brokers' own, and those of an agent that holds the real login.

import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { readPlainFile, SAFELY } from "./login-files.mjs";

/** @import { Account } from "./login-formats.mjs" */
/** @typedef {() => void} Release */

/** Longer than one refresh can take. */
const BROKER_WAIT_S = 60;
const AGENT_WAIT_S = 15;
/** New tokens that are not stored are lost, so their write does not wait long. */
const WRITE_WAIT_S = 2;

/** Claude's locks are folders. It touches them while it lives, and takes over one that is this old. */
const STALE_MS = 60_000;
const TOUCH_MS = 5_000;

/**
 * Held from before the refresh token is read until its successor is stored. Undefined if it is busy.
 * @type {(root: string, account: Account) => Promise<Release | undefined>}
 */
export async function lockRefresh(root, account) {
  const own = await flock(`${root}/state/${account}.lock`, BROKER_WAIT_S);
  if (!own || account !== "claude") return own;
  let agents;
  try {
    agents = await lockAsClaude(root, ".oauth_refresh.lock", AGENT_WAIT_S);
  } finally {
    if (!agents) own();
  }
  return agents && all([agents, own]);
}

/**
 * What the agent holds while it reads, changes and writes its file, as far as it can be had.
 * @type {(root: string, account: Account) => Promise<Release>}
 */
export async function lockWrite(root, account) {
  /** @type {(name: string) => () => Promise<Release | undefined>} */
  const codex = (name) => () => flock(`${root}/codex/${name}`, WRITE_WAIT_S);
  const locks = {
    claude: [() => lockAsClaude(root, ".storage-write.lock", WRITE_WAIT_S)],
    codex: [codex("auth.lock"), codex("auth.json.lock")],
    gemini: [],
    github: [],
  };
  const held = [];
  for (const take of locks[account]) held.push(await take().catch(() => undefined));
  return all(held);
}

/** @type {(releases: (Release | undefined)[]) => Release} */
function all(releases) {
  return () => releases.forEach((release) => release?.());
}

/**
 * Node has no flock(2). The lock belongs to the open file, so it outlasts flock(1) and dies with us.
 * @type {(path: string, seconds: number) => Promise<Release | undefined>}
 */
async function flock(path, seconds) {
  const file = fs.openSync(path, fs.constants.O_RDWR | fs.constants.O_CREAT | SAFELY, 0o600);
  let status;
  try {
    const child = spawn("flock", ["-w", `${seconds}`, "0"], { stdio: [file, "ignore", "ignore"] });
    [status] = await once(child, "exit");
  } finally {
    if (status !== 0) fs.closeSync(file);
  }
  return status === 0 ? () => fs.closeSync(file) : undefined;
}

/** Needs the brokers' own lock. @type {(root: string, name: string, seconds: number) => Promise<Release | undefined>} */
async function lockAsClaude(root, name, seconds) {
  const path = `${root}/claude/${name}`;
  // Says which folder a broker made, so that the next need not wait for a killed one's to go stale.
  const note = `${root}/state/claude${name}`;
  const look = () => fs.lstatSync(path, { throwIfNoEntry: false });
  /** @type {(stats?: fs.Stats) => string} */
  const identity = (stats) => `${stats?.ino} ${stats?.birthtimeMs}`;

  const deadline = Date.now() + seconds * 1000;
  while (!succeeds(() => fs.mkdirSync(path), "EEXIST")) {
    if (Date.now() > deadline) return undefined;
    const found = look();
    const isLeftOver = found &&
      (Math.abs(Date.now() - found.mtimeMs) > STALE_MS || identity(found) === readPlainFile(note));
    if (isLeftOver) succeeds(() => found.isDirectory() ? fs.rmdirSync(path) : fs.unlinkSync(path));
    await sleep(50);
  }
  succeeds(() => fs.writeFileSync(note, identity(look())));
  const touch = () => succeeds(() => fs.lutimesSync(path, new Date(), new Date()));
  const timer = setInterval(touch, TOUCH_MS);
  return () => {
    clearInterval(timer);
    succeeds(() => fs.rmdirSync(path));
    fs.rmSync(note, { force: true });
  };
}

/** With `expected`, any other failure is thrown on. @type {(action: () => unknown, expected?: string) => boolean} */
function succeeds(action, expected) {
  try {
    action();
    return true;
  } catch (error) {
    if (expected && /** @type {{ code?: string }} */ (error).code !== expected) throw error;
    return false;
  }
}
