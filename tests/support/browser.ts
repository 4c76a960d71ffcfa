// A host's browser that only records what it is given.

import assert from "node:assert/strict";
import { join } from "node:path";
import { succeeded, until } from "./world.ts";

export function useBrowser(world) {
  const folder = join(world.dir, "browser");
  const [log, program] = [join(folder, "opened"), join(folder, "rundll32.exe")];
  // WSL goes by that name, and passes one argument before the address.
  const script = `case $1 in url.dll,*) shift ;; esac; printf '%s\\n' "$@" >>'${log}'`;
  world.write(program, `#!/bin/sh\n${script}\n`, 0o755);
  world.write(log, "");
  Object.assign(world.env, { BROWSER: program, PATH: `${folder}:${world.env.PATH}` });

  let seen = 0;
  const fresh = () => world.read(log).split("\n").slice(seen, -1);
  return {
    /** Each argument since the last call. */
    taken() {
      const lines = fresh();
      seen += lines.length;
      return lines;
    },
    /** Waits for one address. */
    async next() {
      await until("the browser to open", () => fresh().length > 0);
      const [address, ...others] = this.taken();
      assert.deepEqual(others, []);
      return address;
    },
    /** Gets an address on the loopback. It follows no redirect away from there. */
    async load(address) {
      const { hostname, origin } = new URL(address);
      assert.match(hostname, /^(localhost|127\.0\.0\.1)$/);
      const curl = ["curl", "-sS", "--noproxy", "*", "-w", "\n%{redirect_url}", address];
      const [, body, next] = succeeded(await world.exec(curl)).match(/^([^]*)\n(.*)$/);
      return URL.parse(next)?.port === new URL(origin).port ? await this.load(next) : body;
    },
  };
}

/** Where a provider sends the browser once the user has agreed. */
export function callbackOf(address) {
  const { searchParams } = new URL(address);
  return `${searchParams.get("redirect_uri")}?code=good&state=${searchParams.get("state")}`;
}
