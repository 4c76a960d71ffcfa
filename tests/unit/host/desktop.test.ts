import assert from "node:assert/strict";
import { desktopOf } from "../../../src/host/desktop.ts";
import { temporaryHost } from "../../support/host.ts";

Deno.test("no desktop program comes from where the sandbox can write", () => {
  using host = temporaryHost();
  const { home, cwd } = host;
  for (const folder of [`${cwd}/bin`, `${home}/bin`, `${home}/links`]) Deno.mkdirSync(folder);
  for (const folder of [cwd, home]) {
    Deno.writeTextFileSync(`${folder}/bin/opener`, "", { mode: 0o755 });
  }
  Deno.symlinkSync(`${cwd}/bin`, `${home}/linked`);
  Deno.symlinkSync(`${cwd}/bin/opener`, `${home}/links/opener`);
  const PATH = ["", ".", "bin", `${cwd}/bin`, `${home}/linked`, `${home}/links`, `${home}/bin`];

  const desktop = desktopOf({ PATH: PATH.join(":") }, [cwd]);
  assert.equal(desktop.env.PATH, `${home}/links:${home}/bin`);
  assert.equal(desktop.find("opener"), `${home}/bin/opener`);
  assert.equal(desktop.find(`${cwd}/bin/opener`), undefined);
  assert.equal(desktopOf({ PATH: PATH.join(":") }, []).find("opener"), `${cwd}/bin/opener`);
});
