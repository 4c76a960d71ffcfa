import assert from "node:assert/strict";
import { claude } from "../../../src/agents/claude.ts";
import { codex } from "../../../src/agents/codex.ts";
import { gemini } from "../../../src/agents/gemini.ts";
import { programsOf } from "../../../src/agents/hook-programs.ts";
import { userHooks } from "../../../src/agents/user-hooks.ts";
import { projectWith } from "../../support/config.ts";

Deno.test("a hook's line is read as far as it is certain", () => {
  const cases = {
    "~/.local/bin/guard --strict": ["/home/my self/.local/bin/guard"],
    '"$CLAUDE_PROJECT_DIR"/.claude/check.sh': ["/app/.claude/check.sh"],
    'A=1 env B=2 python3 "${HOME}/a b.py"': ["python3", "/home/my self/a b.py"],
    "uv run hooks/x.py 2>&1 >>/tmp/log": ["uv", "/app/hooks/x.py"],
    "jq -r '.a | .b; c' | xargs fmt && ./done": ["jq", "xargs", "/app/done"],
    "bash -c 'a/b'": ["bash"],
    "afplay /a.aiff || paplay /a.oga": ["afplay"],
    "echo $(a; b)": ["echo"],
    "cat <<END\ntext\nEND": ["cat"],
    "command -v guard && guard": [],
    "[ -x ~/guard ] && ~/guard": [],
    "cd web && ./check": [],
    "PATH=/opt/bin guard": [],
    "$TOOLS/guard": [],
    "~other/guard": [],
    "notify() { :; }": [],
    "# nothing": [],
    "": [],
  };
  const known = { HOME: "/home/my self", CLAUDE_PROJECT_DIR: "/app" };
  for (const [line, programs] of Object.entries(cases)) {
    assert.deepEqual(programsOf(line, "/app", known), programs, line);
  }
});

Deno.test("hooks are found in the user's and the project's settings", async () => {
  const json = (command) =>
    JSON.stringify({ hooks: { Stop: [{ hooks: [{ command }, null] }, 1] } });
  using place = await projectWith({
    "../own/settings.json": json("own"),
    "../own/config.toml": '[[hooks.Stop]]\nhooks = [{ type = "command", command = "toml" }]',
    ".claude/settings.local.json": json("local"),
    ".gemini/settings.json": '{"hooks": ',
    ".codex/hooks.json": json("project"),
  });
  const commands = async (agent) =>
    (await userHooks(agent, [place.path("../own")], place.path("."))).map((hook) => hook.command);
  assert.deepEqual(await commands(claude), ["own", "local"]);
  assert.deepEqual(await commands(gemini), ["own"]);
  assert.deepEqual(await commands(codex), ["toml", "project"]);
  assert.deepEqual(await commands({ name: "constructor" }), []);
  place.write({ ".claude/settings.json": '{"disableAllHooks": true}' });
  assert.deepEqual(await commands(claude), []);
});
