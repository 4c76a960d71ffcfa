import assert from "node:assert/strict";
import { run } from "../../src/host/process.ts";
import { freePort } from "../support/servers.ts";
import { openTerminal } from "../support/tmux.ts";
import { succeeded, until, World } from "../support/world.ts";

Deno.test("a browser on the host loads Vite with no -p, and gets a hot reload", async () => {
  await using world = await World.create({
    config: { features: { "shadow-node-modules": false } },
  });
  world.write("package.json", "{}");
  world.write(".gitignore", "node_modules\n");
  world.write("index.html", '<script type="module" src="/main.js"></script>');
  world.write("word.js", 'export default "first";');
  world.write(
    "main.js",
    `import word from "./word.js";
    console.log("LOADED " + word);
    import.meta.hot.on("vite:ws:connect", () => console.log("CONNECTED"));
    import.meta.hot.accept("./word.js", (next) => console.log("HOT " + next.default));`,
  );
  const install = ["install", "--silent", "--no-audit", "--ignore-scripts", "vite@8.4.5"];
  succeeded(await run("npm", install, { cwd: world.project }));
  const port = freePort();
  await using terminal = await openTerminal(world, [
    "run",
    "node_modules/.bin/vite",
    `--port=${port}`,
  ]);
  await terminal.waitFor(/Local: +http/);
  const isForwarded = async () =>
    succeeded(await world.asylum(["ls"])).includes(` ${port}:${port} `);
  await until("the port", isForwarded);

  const browser = world.start([`http://localhost:${port}/`], {
    command: [
      ...["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--enable-logging=stderr"],
      // The debugger keeps it open. It may look up no other name.
      ...["--remote-debugging-port=0", "--no-proxy-server", `--user-data-dir=${world.dir}/browser`],
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost",
    ],
  });
  const logged = (text) => until(text, () => browser.output().includes(`"${text}"`));
  await logged("LOADED first");
  await logged("CONNECTED");
  await world.inside(`echo 'export default "second";' >word.js`);
  await logged("HOT second");
  assert.doesNotMatch(browser.output(), /LOADED second/);
  assert.doesNotMatch(await terminal.screen(), /asylum:/);
  browser.kill("SIGTERM");
  await browser.exited;
});
