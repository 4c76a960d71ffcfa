// @ts-check
// Reads and replaces a file at the top of a folder that sandboxes can write. The folder is a mount
// point, so only the file itself can be a link.

import { Buffer } from "node:buffer";
import * as fs from "node:fs";
import { dirname } from "node:path";
import { LOGIN_FILE_LIMIT, replacementOf } from "./login-formats.mjs";

/** Without O_NONBLOCK, opening a named pipe would wait for ever. */
export const SAFELY = fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK;

const ROOM_FOR_GROWTH = 32 * 1024;

/** Empty, for anything but a plain file within the limit. @type {(path: string) => string} */
export function readPlainFile(path) {
  let file;
  try {
    file = fs.openSync(path, fs.constants.O_RDONLY | SAFELY);
    const stats = fs.fstatSync(file);
    if (!stats.isFile() || stats.size > LOGIN_FILE_LIMIT) return "";
    const bytes = Buffer.alloc(stats.size);
    return bytes.toString("utf8", 0, fs.readSync(file, bytes, 0, bytes.length, 0));
  } catch {
    return "";
  } finally {
    if (file !== undefined) fs.closeSync(file);
  }
}

/** Changes whenever the file does. @type {(path: string) => string} */
export function versionOf(path) {
  const stats = fs.lstatSync(path, { throwIfNoEntry: false });
  return `${stats?.ino} ${stats?.size} ${stats?.mtimeMs} ${stats?.ctimeMs}`;
}

/**
 * Takes the room for a file's next version now, so that a full disk shows before a refresh token is
 * spent. Only the holder of the account's lock may call it.
 * @type {(path: string) => { commit: (text: string) => void, close: () => void }}
 */
export function prepareReplacement(path) {
  const temporary = replacementOf(path);
  fs.rmSync(temporary, { force: true, recursive: true });
  const file = fs.openSync(temporary, "wx", 0o600);
  const close = () => {
    fs.closeSync(file);
    fs.rmSync(temporary, { force: true });
  };
  /** @param {Buffer} bytes */
  const fill = (bytes) => {
    for (let at = 0; at < bytes.length;) at += fs.writeSync(file, bytes, at, bytes.length - at, at);
    fs.ftruncateSync(file, bytes.length);
  };
  try {
    fill(Buffer.alloc(Math.min(fs.lstatSync(path).size, LOGIN_FILE_LIMIT) + ROOM_FOR_GROWTH));
  } catch (error) {
    close();
    throw error;
  }
  return {
    close,
    commit(text) {
      fill(Buffer.from(text));
      fs.fsyncSync(file);
      fs.renameSync(temporary, path);
      syncFolder(dirname(path));
    },
  };
}

/** @param {string} path */
function syncFolder(path) {
  const folder = fs.openSync(path, "r");
  try {
    fs.fsyncSync(folder);
  } catch {
    // Some folders that are shared with a virtual machine cannot be synced.
  } finally {
    fs.closeSync(folder);
  }
}
