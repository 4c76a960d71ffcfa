// Carries out a `Claim`, as root: see ../give-back.ts. A live sandbox can swap any name for a link
// meanwhile, so each entry is opened once without following one, and then known only by descriptor.

import { Buffer } from "node:buffer";
import fs from "node:fs";
import process from "node:process";

const O_PATH = 0o10000000;
const SET_GID = 0o2000;

const { inodes, uid, gid, from, until } = JSON.parse(process.argv[1]);
const spared = new Set(process.argv.slice(2));
/** A sandbox could otherwise keep the walk going for ever. */
const deadline = Date.now() + 120_000;
/** For each file with several names, how many of them have been found. */
const names = new Map();

const pathOf = (fd) => `/proc/self/fd/${fd}`;
const mountOf = (fd) => fs.readFileSync(`/proc/self/fdinfo/${fd}`, "utf8").match(/mnt_id:.*/)[0];

function withEntry(path, action) {
  let fd;
  try {
    fd = fs.openSync(path, O_PATH | fs.constants.O_NOFOLLOW);
    action(fd, fs.fstatSync(fd));
  } catch {
    // The rest is still worth doing. The host looks afterwards, and names what is left.
  } finally {
    if (fd !== undefined) fs.closeSync(fd);
  }
}

function hasOtherNames(info) {
  if (info.isDirectory()) return false;
  names.set(info.ino, (names.get(info.ino) ?? 0) + 1);
  return names.get(info.ino) < info.nlink;
}

function walk(folder, path, mount) {
  const parent = fs.fstatSync(folder);
  // As bytes, since a name need not be UTF-8.
  for (const name of fs.readdirSync(pathOf(folder), "buffer")) {
    if (Date.now() > deadline) return;
    if (spared.has(`${path}/${name}`)) continue;
    withEntry(Buffer.concat([Buffer.from(`${pathOf(folder)}/`), name]), (fd, info) => {
      const isForeign = info.uid !== uid;
      if (!isForeign && !info.isDirectory() || mountOf(fd) !== mount) return;
      if (isForeign) {
        if (info.birthtimeMs < from || info.birthtimeMs > until) return;
        // The owner of a device file has the device.
        if (info.isBlockDevice() || info.isCharacterDevice() || hasOtherNames(info)) return;
        fs.chownSync(pathOf(fd), uid, parent.mode & SET_GID ? parent.gid : gid);
      }
      if (info.isDirectory()) walk(fd, `${path}/${name}`, mount);
    });
  }
}

for (const [path, inode] of Object.entries(inodes)) {
  // The engine follows a link that has taken a folder's place.
  withEntry(path, (fd, info) => info.ino === inode && walk(fd, path, mountOf(fd)));
}
