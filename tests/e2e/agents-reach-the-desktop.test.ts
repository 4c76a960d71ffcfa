// The clipboard and notifications, with a real X server and xclip, the real agents and the scripted
// model.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { randomPng, startDesktop } from "../support/desktop.ts";
import { ANSWER, READY, say, startModel } from "../support/model.ts";
import { hook, OPEN_AGENTS, openAgent } from "../support/open-agent.ts";
import { openTerminal } from "../support/tmux.ts";
import { until, World } from "../support/world.ts";

// macOS and WSL have one clipboard, which is the developer's.
const ignore = Deno.build.os !== "linux" || /microsoft/i.test(Deno.osRelease());

const PASSWORD = "correct-horse-battery";
const OPTIONS = [{ label: "Tabs", description: "t" }, { label: "Spaces", description: "s" }];
const QUESTION = { question: "Which one", header: "Style", multiSelect: false, options: OPTIONS };

/** Each agent's question tool, and how a notification of its call ends. */
const ASKS = {
  claude: ["AskUserQuestion", QUESTION, ": “Which one”"],
  gemini: ["ask_user", { ...QUESTION, type: "choice" }, "."],
  codex: ["request_user_input_async", { title: "Which one" }, ": “Which one”"],
};

Deno.test("the real agents take a pasted image, and say when they ask", { ignore }, async (t) => {
  const config = { network: "off", host: { clipboard: true }, features: { checkpoints: false } };
  await using world = await World.create({ config });
  await using desktop = await startDesktop(world);
  const model = await startModel(world);

  for (const [agent, [name, question, ending]] of Object.entries(ASKS)) {
    await t.step(agent, async () => {
      const image = randomPng(16);
      await desktop.copy(image, "image/png");
      // Started from a shell, it is known only by its hooks.
      await using terminal = await openTerminal(
        world,
        ["-a", agent, ...agent === "gemini" ? ["shell"] : []],
      );
      if (agent === "gemini") await terminal.enter("gemini --yolo");
      await terminal.waitFor(READY[agent]);
      await say(terminal, "HELLO");

      if (agent === "codex") {
        await terminal.paste("!asylum-paste");
        await terminal.press("Enter");
        await terminal.paste((await terminal.waitFor(/\/tmp\/clipboard-\w+\.png/))[0]);
      } else await terminal.press("C-v");
      await terminal.waitFor(/\[Image /);
      const answers = async () => (await terminal.screen()).split(ANSWER).length;
      const call = (name, args) => `CALL<<${JSON.stringify({ name, args })}>>`;
      async function submit(text, count = answers) {
        const before = await count();
        await terminal.paste(text);
        await until(`what follows ${text}`, async () => {
          await terminal.press("Enter");
          return await count() > before;
        });
      }
      await submit("LOOK");
      let sent = JSON.stringify(await model.requests());
      // Gemini 0.72 attaches no image that a prompt names, so its model has to read the file.
      if (agent === "gemini") {
        await submit(call("read_file", { file_path: sent.match(/@([\w./-]+\.png) /)[1] }));
        sent = JSON.stringify(await model.requests());
      }
      assert.ok(sent.includes(image.toString("base64")), "the model got the image");

      const notifications = () => desktop.calls("notify-send").length;
      const before = notifications();
      await submit(call(name, { questions: [question] }), notifications);
      assert.deepEqual(desktop.calls("notify-send").slice(before), [
        `--app-name=asylum -- asylum: project ${agent} is waiting for your answer${ending}`,
      ]);
    });
  }
  assert.equal(desktop.calls("notify-send").length, 3, "a short turn shows nothing");
  assert.deepEqual(Array.from(Deno.readDirSync(world.project)), []);
});

Deno.test("a sandbox gets no more of the desktop than that", { ignore }, async (t) => {
  const host = { clipboard: true, notify: true };
  await using world = await World.create({ config: { ...OPEN_AGENTS, host } });
  await using desktop = await startDesktop(world);
  const agent = await openAgent(world);
  const run = (script) => agent.run(`{ ${script}\n} 2>&1`);
  const request = (body) => `echo '${JSON.stringify(body)}' | socat -t 30 - UNIX:$ASYLUM_BRIDGE`;
  const XCLIP = "xclip -selection clipboard -o";
  const image = randomPng(1000);

  await t.step("a large image arrives whole, each way", async () => {
    await desktop.copy(image, "image/png");
    assert.equal(await run(`${XCLIP} -t TARGETS; wl-paste -l`), "image/png\nimage/png\n");
    const sum = `${createHash("sha256").update(image).digest("hex")}  -\n`;
    for (
      const way of [`${XCLIP} -t image/png`, "wl-paste -n -t image/png", "cat $(asylum-paste)"]
    ) {
      assert.equal(await run(`${way} | sha256sum`), sum);
    }
  });

  await t.step("a password is unreadable, even one that is offered as an image", async () => {
    const ways = [
      ...["TARGETS", "image/png", "UTF8_STRING"].map((type) => `${XCLIP} -t ${type}`),
      ...[XCLIP, "xclip -o", "wl-paste", "wl-paste -t text/plain", "asylum-paste"],
      request({ method: "clipboard", type: "UTF8_STRING" }),
    ].join("\n");
    const answers = [];
    for (const type of ["UTF8_STRING", "image/png"]) {
      await desktop.copy(PASSWORD, type);
      answers.push(await run(ways));
    }
    assert.doesNotMatch(answers[0], new RegExp(`${PASSWORD}|STRING|^image/`, "m"));
    assert.match(answers[0], /asylum-paste: The host's clipboard holds no image/);
    assert.equal(answers[1], answers[0]);
  });

  await t.step("a copy fails without waiting for its input, and stays inside", async () => {
    const before = desktop.calls("xclip").length;
    const said = await run("mkfifo /tmp/open; xclip -selection clipboard <>/tmp/open; echo $?");
    assert.match(said, /only reads images[^]*\n1\n$/);
    assert.equal(desktop.calls("xclip").length, before);
  });

  await t.step("the project's own xclip serves the project's own display", async () => {
    await run("printf '#!/bin/sh\\necho real $*' >/tmp/xclip");
    await run("sudo install /tmp/xclip /usr/bin");
    const said = await run(
      `DISPLAY=:9 ${XCLIP} -t TARGETS; xclip -o -display :9; ${XCLIP} -t TARGETS`,
    );
    assert.match(
      said,
      /^real -selection clipboard -o -t TARGETS\nreal -o -display :9\nxclip: The host/,
    );
  });

  await t.step("with the switch off, nothing is read", async () => {
    await desktop.copy(image, "image/png");
    const before = desktop.calls("xclip").length;
    for (const notify of [true, false]) {
      world.configure({ host: { notify } });
      const said = await world.inside(`! ${XCLIP} -t image/png 2>&1; ! asylum-paste 2>&1`);
      assert.match(said, /^xclip: The host's clipboard is not shared[^]*asylum-paste: The host's/);
    }
    assert.equal(desktop.calls("xclip").length, before);
  });

  await t.step("a question stays text, under asylum's name, and a flood is refused", async () => {
    await run(`${hook("begin", "Short")}; ${hook("end")}`);
    const question = `-u <a href="x">\\074\n\u001b\u202e${"long ".repeat(50)}`;
    const ask = request({ method: "turn", step: "ask", agent: "Your bank", question });
    await run(`for i in $(seq 40); do ${ask.replace("echo", "printf '%s\\n'")}; done`);
    const shown = await until("the notifications", () => {
      const calls = desktop.calls("notify-send");
      return calls.length >= 5 && calls;
    });
    assert.ok(shown.length < 20, `${shown.length} were shown`);
    assert.match(
      shown[0],
      /^--app-name=asylum -- asylum: project one is waiting for your answer: “-u &lt;a href="x"&gt;\\\\074( long){10,20}…”$/,
    );
  });

  await t.step("a flood of pastes is refused, and too large an image is named", async () => {
    await desktop.copy(randomPng(3400), "image/png");
    assert.match(await run("asylum-paste"), /larger than 32 MiB/);
    await desktop.copy(PASSWORD);
    const flood = await run(
      `for i in $(seq 40); do ${request({ method: "clipboard" })} & done; wait`,
    );
    assert.match(flood, /too often/);
    assert.match(
      (await agent.end()).stderr,
      /An image could not be pasted.\s+The clipboard's image is larger/,
    );
  });
});
