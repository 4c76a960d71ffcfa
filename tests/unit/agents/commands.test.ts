import assert from "node:assert/strict";
import { join } from "node:path";
import { claude, conversationFolder, withDialogsAnswered } from "../../../src/agents/claude.ts";
import { codex } from "../../../src/agents/codex.ts";
import { gemini } from "../../../src/agents/gemini.ts";
import { temporaryHost } from "../../support/host.ts";

const line = (agent, folder, start) =>
  agent.command({ folder, cwd: "/x/a.b", args: [], hasTerminal: true, mayResume: true, ...start })
    .argv.join(" ");

Deno.test("Claude continues only what it can", () => {
  using host = temporaryHost();
  const conversations = join(host.home, "projects/-x-a-b");
  Deno.mkdirSync(conversations, { recursive: true });
  const hold = (name, cwd, entrypoint) =>
    Deno.writeTextFileSync(
      join(conversations, name),
      `{}\nbroken\n${JSON.stringify({ cwd, entrypoint })}\n`,
    );
  const continues = (start) => line(claude, host.home, start).includes("--continue");

  assert.equal(
    line(claude, host.home, { name: "app" }),
    "claude --dangerously-skip-permissions --name=app",
  );
  hold("namesake.jsonl", "/x/a_b", "cli");
  assert.ok(!continues() && !continues({ args: ["-p"] }));
  hold("printed.jsonl", "/x/a.b", "sdk-cli");
  assert.ok(!continues() && continues({ args: ["-p"] }));
  hold("typed.jsonl", "/x/a.b", "cli");
  assert.equal(
    line(claude, host.home, { name: "app" }),
    "claude --dangerously-skip-permissions --continue",
  );
  assert.ok(!continues({ mayResume: false }) && !continues({ args: ["--resume=id"] }));
  assert.equal(line(claude, host.home, { args: ["mcp", "list"] }), "claude mcp list");
});

Deno.test("Claude's folder names count UTF-16 units, and long ones end in a hash", () => {
  assert.equal(conversationFolder("/Über/日本語😀"), "--ber------");
  const [a, b] = ["a", "b"].map((end) => conversationFolder(`/${"x".repeat(220)}${end}`));
  assert.match(a, /^-x{199}-[0-9a-z]+$/);
  assert.notEqual(a, b);
});

Deno.test("a key that the user turned down in Claude stays turned down", () => {
  const state = { customApiKeyResponses: { approved: [], rejected: ["old"] } };
  assert.deepEqual(withDialogsAnswered(state, "old", []).customApiKeyResponses.approved, []);
  assert.deepEqual(withDialogsAnswered(state, "new", []).customApiKeyResponses.approved, ["new"]);
});

Deno.test("no flag is given twice, which Gemini and Codex refuse", () => {
  using host = temporaryHost();
  assert.equal(line(gemini, host.home), "gemini --yolo");
  Deno.writeTextFileSync(join(host.home, "projects.json"), '{"projects":{"/x/a.b":"a-b"}}');
  assert.equal(line(gemini, host.home), "gemini --yolo --resume latest");
  assert.equal(
    line(gemini, host.home, { args: ["--approval-mode=plan", "-r"] }),
    "gemini --approval-mode=plan -r",
  );
  assert.equal(
    line(codex, "", { args: ["exec", "hi"] }),
    "codex --no-daemon --yolo exec resume --last hi",
  );
  assert.equal(
    line(codex, "", { args: ["resume", "--yolo"], hasTerminal: false }),
    "codex --no-daemon resume --yolo",
  );
  assert.equal(line(codex, "", { args: ["login"] }), "codex login");
});

Deno.test("Codex stores the user's key, but not a project's, and not over a ChatGPT login", () => {
  using host = temporaryHost();
  const file = join(host.home, "auth.json");
  const start = { folder: host.home, variables: { OPENAI_API_KEY: "dummy" } };
  assert.deepEqual(codex.prepare(start, {}), { CODEX_API_KEY: "dummy" });
  assert.throws(() => Deno.statSync(file));
  codex.prepare(start, start.variables);
  assert.equal(JSON.parse(Deno.readTextFileSync(file)).OPENAI_API_KEY, "dummy");
  Deno.writeTextFileSync(file, '{"auth_mode":"chatgpt"}');
  assert.deepEqual(codex.prepare(start, start.variables), {});
  assert.equal(Deno.readTextFileSync(file), '{"auth_mode":"chatgpt"}');
});

Deno.test("a key is not approved behind the back of a user who has a Claude login", () => {
  using host = temporaryHost();
  const login = { claudeAiOauth: { accessToken: "token" } };
  Deno.writeTextFileSync(join(host.home, ".credentials.json"), JSON.stringify(login));
  claude.prepare({ folder: host.home, cwd: "/x", variables: { ANTHROPIC_API_KEY: "dummy" } }, {});
  assert.doesNotMatch(Deno.readTextFileSync(join(host.home, ".claude.json")), /dummy/);
});

Deno.test("Claude trusts the project, and a refusal of outside imports stands", () => {
  const refused = { hasClaudeMdExternalIncludesWarningShown: true, mcpServers: {} };
  const { projects } = withDialogsAnswered({ projects: { "/a": refused } }, "", ["/a", "/b"]);
  assert.deepEqual(projects["/a"], { ...refused, hasTrustDialogAccepted: true });
  assert.ok(projects["/b"].hasClaudeMdExternalIncludesApproved);
});

Deno.test("Codex is told to trust hooks only if there are any, and a subfolder only in one", () => {
  using host = temporaryHost();
  const [top, cwd] = [join(host.home, "top"), join(host.home, 'top/s"b')];
  for (const path of [cwd, `${top}/.git`, `${top}/.codex`]) {
    Deno.mkdirSync(path, { recursive: true });
  }
  const at = (cwd, args = []) => line(codex, host.home, { cwd, args, mayResume: false });
  assert.equal(at(top), "codex --no-daemon --yolo");
  assert.ok(at(cwd).includes(`-c projects={"${top}/s\\"b"={trust_level="trusted"},"${top}"=`));
  Deno.writeTextFileSync(`${top}/.codex/config.toml`, "[[hooks.Stop]]\n");
  assert.match(at(cwd), /bypass-hook-trust/);
  assert.equal(at(top, ["--dangerously-bypass-hook-trust"]).match(/hook-trust/g).length, 1);
});
