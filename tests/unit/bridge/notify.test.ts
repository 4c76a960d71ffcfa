import assert from "node:assert/strict";
import { checkNotify } from "../../../src/bridge/notify/check.ts";
import { notifyCommand } from "../../../src/bridge/notify/command.ts";
import { afterReport, notifyOfTurns } from "../../../src/bridge/notify/turns.ts";
import { desktopWith } from "../../support/desktop.ts";

/** What is said of these `[seconds, step, fields]`. */
function newsOf(...reports) {
  let turn, news;
  return reports.flatMap(([seconds, step, fields]) => {
    ({ turn, news } = afterReport(turn, { step, ...fields }, seconds * 1000));
    return news ?? [];
  });
}

Deno.test("a turn's end is news only after the user has waited long", () => {
  const begin = [0, "begin", { prompt: "Fix the\ntests" }];
  assert.deepEqual(newsOf(begin, [29, "end"]), []);
  assert.deepEqual(newsOf(begin, [30, "end"], [99, "end"]), [
    "finished after 30s: “Fix the tests”",
  ]);
  assert.deepEqual(newsOf([0, "begin"], [60, "ready"], [65, "end"]), ["finished after 1m 5s."]);
  assert.deepEqual(newsOf([0, "begin"], [40, "end", { event: "StopFailure" }]), [
    "stopped on an error after 40s.",
  ]);
  assert.deepEqual(newsOf([0, "ready"], [99, "end"]), []);
  assert.deepEqual(newsOf(begin, [500, "begin"], [505, "end"]), [], "after an interruption");
});

Deno.test("a question is news at once, and its answer shows that the user is there", () => {
  const asked = [[0, "begin"], [1, "ask", { question: "Which?" }], [100, "answer"]];
  const question = "is waiting for your answer: “Which?”";
  assert.deepEqual(newsOf(...asked, [105, "end"]), [question]);
  assert.deepEqual(newsOf(...asked, [130, "end"]), [question, "finished after 2m 10s."]);
});

Deno.test("a report can name only a known agent, and garbage says nothing", () => {
  const said = [];
  const { turn } = notifyOfTurns((text) => said.push(text), ["codex"]).observers;
  for (const agent of ["codex", "Your bank", undefined]) turn({ step: "ask", agent });
  for (const garbage of [null, {}, { step: "x" }, { step: "ask", question: 1 }]) turn(garbage);
  assert.deepEqual(said.map((text) => text.split(" is ")[0]), ["codex", "An agent", "An agent"]);
});

const TEXT = `-e <b>"a" & 'b’ \\074 $(c)`;
const MARKUP = `-e &lt;b&gt;"a" &amp; 'b’ \\074 $(c)`;
const commandOn = (...desktop) => notifyCommand(desktopWith(...desktop), "asylum: p", TEXT);

Deno.test("each desktop gets the text as text", () => {
  assert.deepEqual(commandOn("Linux", { DISPLAY: ":1" }, "notify-send", "busctl"), [
    ...["/bin/notify-send", "--app-name=asylum", "--", "asylum: p"],
    MARKUP.replace("\\", "\\\\"),
  ]);
  const bus = commandOn("Linux", { WAYLAND_DISPLAY: "w" }, "busctl");
  assert.deepEqual([...bus.slice(0, 3), bus.at(-4)], ["/bin/busctl", "--user", "--", MARKUP]);

  const mac = commandOn("macOS", {}, "osascript");
  assert.deepEqual(mac.slice(-4), ["end run", "--", "asylum: p", TEXT]);

  const script = commandOn("WSL", { DISPLAY: ":0" }, "powershell.exe", "notify-send").at(-1);
  assert.doesNotMatch(script, /["’<]/);
  const texts = [...script.matchAll(/FromBase64String\('(.*?)'\)/g)]
    .map(([, text]) => new TextDecoder().decode(Uint8Array.fromBase64(text)));
  assert.deepEqual(texts, ["asylum: p", TEXT]);
});

Deno.test("no desktop is no fault, but a desktop with no program is named", () => {
  assert.equal(commandOn("Linux", {}, "notify-send"), undefined);
  assert.equal(checkNotify(desktopWith("Linux", {}))[0].status, "ok");
  assert.match(checkNotify(desktopWith("Linux", { DISPLAY: ":1" }))[0].fix, /libnotify/);
});
