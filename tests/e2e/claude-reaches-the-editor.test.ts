// The real Claude Code, with a dummy key and the scripted model, and stand-ins for editor windows.

import assert from "node:assert/strict";
import { sleep } from "../../src/host/process.ts";
import { openEditor } from "../support/editor.ts";
import { ANSWER, READY, startModel } from "../support/model.ts";
import { openTerminal } from "../support/tmux.ts";
import { until, World } from "../support/world.ts";

/** Speaks to the host's end as any program inside can: sends the file `calls`, and prints the answers. */
const CALL =
  `(echo '{"method":"ide"}'; cat calls; until grep -qs '"last"' answers; do sleep 0.1; done) |
  socat - "UNIX-CONNECT:$ASYLUM_BRIDGE" > answers; cat answers`;

Deno.test("`/ide` connects to the window that has the project open", async (t) => {
  const config = { network: "allowlist", hide: [".env"] };
  const env = { CLAUDE_CODE_AUTO_CONNECT_IDE: "false" };
  await using world = await World.create({ config: { ...config, env, host: { ide: true } } });
  const [file, hidden, sibling] = ["a.txt", ".env", "../project-2/b.txt"].map((p) => world.path(p));
  for (const path of [file, hidden, sibling]) world.write(path, "text\n");
  await using other = openEditor(world.home, [`${world.project}-2`], { name: "Other" });

  const first = await world.hold();
  const model = await startModel(world);
  let proxied = 0;
  await using proxy = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => (proxied++, new Response(null, { status: 502 })),
  );
  const http_proxy = `http://127.0.0.1:${proxy.addr.port}`;
  await using terminal = await openTerminal(world, ["-n"], {
    env: { TERM_PROGRAM: "vscode", http_proxy, HTTP_PROXY: http_proxy, no_proxy: "", NO_PROXY: "" },
  });
  await terminal.waitFor(READY.claude);
  await using editor = openEditor(world.home, [world.project], { faulty: [file, hidden, sibling] });
  await first.end();

  /** Claude draws before it takes keys, so they are repeated until that shows. */
  const pressUntil = (pattern, press) =>
    until(`${pattern}`, async () => {
      await press();
      await sleep(700);
      return pattern.test(await terminal.screen());
    });

  await t.step("though it opened late, and the sandbox's first session has left", async () => {
    await pressUntil(/Stand-in/, async () => {
      if (/No available IDEs/.test(await terminal.screen())) return await terminal.press("Escape");
      if (/Manage IDE/.test(await terminal.screen())) return await terminal.press("Enter");
      await terminal.press("C-u").then(() => terminal.type("/ide"));
    });
    assert.doesNotMatch(await terminal.screen(), /Other/);
    await pressUntil(/❯ +Stand-in/, () => terminal.press("Up"));
    await terminal.press("Enter");
    await terminal.waitFor(/Connected to Stand-in/);
    assert.equal(proxied, 0);
  });

  await t.step("the model gets a selection, but not a hidden file's", async () => {
    const isSelected = async () => /1 line selected/.test(await terminal.screen());
    await pressUntil(/1 line selected/, () => editor.select(file, "EARLIER_WORDS"));
    editor.select(hidden, "HIDDEN_WORDS");
    await until("the selection to go", async () => !await isSelected());
    editor.select(file, "SELECTED_WORDS");
    await until("the selection", isSelected);
    await terminal.type("Explain");
    await pressUntil(new RegExp(ANSWER), () => terminal.press("Enter"));
    const sent = (await model.requests()).map(({ raw }) => raw).join();
    assert.match(sent, /a\.txt:\\nSELECTED_WORDS/);
    assert.match(sent, /mcp__ide__getDiagnostics/);
    assert.doesNotMatch(sent, /HIDDEN_WORDS|executeCode/);
  });

  await t.step("refused calls do not reach it, and no window's token is inside", async () => {
    const diff = (path) => ({
      old_file_path: path,
      new_file_path: path,
      new_file_contents: "x".repeat(300_000),
      tab_name: "[Claude Code] a",
    });
    const calls = [
      ["code", "executeCode", { code: "1" }],
      ["open", "openFile", { filePath: file }],
      ["sibling", "openDiff", diff(sibling)],
      ["hidden", "getDiagnostics", { uri: `file://${hidden}` }],
      ["diff", "openDiff", diff(file)],
      ["last", "getDiagnostics", {}],
    ].map(([id, name, fields]) => ({
      id,
      method: "tools/call",
      params: { name, arguments: fields },
    }));
    world.write("calls", ["garbage", ...calls.map((call) => JSON.stringify(call)), ""].join("\n"));
    editor.received.length = 0;
    const everything = "find ~/.claude /run/asylum -type f -exec cat {} +; " +
      "cat /proc/[0-9]*/environ /proc/[0-9]*/cmdline";
    const inside = await world.inside(`${CALL}; (set +e; ${everything}; true) 2>/dev/null`);

    const answers = world.read("answers").trim().split("\n").slice(1).map((l) => JSON.parse(l));
    const refused = answers.filter(({ error }) => error).map(({ id }) => id);
    assert.deepEqual(refused, ["code", "open", "sibling", "hidden"]);
    const reached = editor.received.map(({ params }) => params);
    assert.deepEqual(reached, calls.slice(-2).map(({ params }) => params));
    const diagnostics = JSON.parse(answers.at(-1).result.content[0].text);
    assert.deepEqual(diagnostics.map(({ uri }) => uri), [`file://${file}`]);

    assert.match(inside, /"authToken"/);
    assert.deepEqual([editor, other].filter(({ token }) => inside.includes(token)), []);
    assert.deepEqual(other.received, []);
  });

  await t.step("Claude comes back by itself after a reload, and a killed bridge", async () => {
    await editor.close();
    await using reloaded = openEditor(world.home, [world.project]);
    await world.inside(`kill -KILL $(grep -oh '"pid":[0-9]*' ~/.claude/ide/*.lock | cut -d: -f2)`);
    await until("the new connection", () => reloaded.connections() === 1);

    // Another project's sandbox, with the switch off, has neither a lock file nor an answer.
    world.configure({ ...config, host: { forward: true } });
    const ask = `echo '{"method":"ide"}' |
      socat -t 30 - "UNIX-CONNECT:$ASYLUM_BRIDGE,retry=600,interval=0.05"`;
    const look = `${ask}; find ~/.claude/ide/ -name '*.lock'; env | grep SSE_PORT || true`;
    assert.equal(await world.inside(look, [], { cwd: "../project-2" }), "null\n");
  });

  // Nothing is in the folder that sandboxes share, so a kill leaves nothing there.
  assert.equal(Deno.readLinkSync(`${world.stateDir}/agents/claude/ide`), "/run/asylum/sessions");
});
