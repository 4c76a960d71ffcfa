import assert from "node:assert/strict";
import { join } from "node:path";
import { agentFolder, BUILT_IN_AGENTS } from "../../../src/agents/catalog.ts";
import { conversationFolder } from "../../../src/agents/claude.ts";
import { moveConversations } from "../../../src/agents/move.ts";
import { carryConversations } from "../../../src/agents/whereabouts.ts";
import { lstat } from "../../../src/host/files.ts";
import { rebase } from "../../../src/host/paths.ts";
import { projectAt } from "../../../src/project/identity.ts";
import { nameProject } from "../../../src/project/registry.ts";
import { temporaryHost } from "../../support/host.ts";
import { linkTo, readTree, writeTree } from "../../support/trees.ts";

const [claude, gemini, codex] = BUILT_IN_AGENTS;
const talk = (cwd, more) => `${JSON.stringify({ cwd, ...more })}\n`;
const filed = (cwd, name) => `projects/${conversationFolder(cwd)}/${name}`;
const launch = async (host, mode, root = host.cwd) =>
  await carryConversations(host, await projectAt(host, root), mode);
const held = (host, agent, mode) => readTree(agentFolder(host, agent, mode));

Deno.test("a user who never uses outside gets no brokered folder", async () => {
  using host = temporaryHost();
  await launch(host, "inside");
  await moveConversations(host, host.cwd, (path) => rebase(path, host.cwd, "/new"));
  assert.equal(lstat(join(host.stateDir, "brokered")), undefined);
});

Deno.test("a project's conversations and memory follow its mode, and no other project's", async () => {
  using host = temporaryHost();
  const [root, sub, inner, sibling] = ["", "/sub", "/inner", "-two"].map((end) => host.cwd + end);
  nameProject(await projectAt(host, inner));
  const ours = new Map([[claude, {
    [filed(root, "a.jsonl")]: talk(root, { slug: "calm-owl" }),
    [filed(root, "a/subagents/b.jsonl")]: talk(root),
    [filed(root, "memory/MEMORY.md")]: "notes",
    [filed(sub, "c.jsonl")]: talk("x".repeat(70_000)).replace("cwd", "text") + talk(sub),
    "file-history/a/1": "before",
    "tasks/a/1.json": "{}",
    "plans/calm-owl.md": "plan",
  }], [codex, { "sessions/2026/01/02/a.jsonl": talk(sub) }]]);
  const theirs = new Map([[claude, {
    [filed(inner, "d.jsonl")]: talk(inner),
    [filed(sibling, "e.jsonl")]: talk(sibling),
    [filed(sibling, "memory/MEMORY.md")]: "other notes",
    "plans/other.md": "plan",
  }], [codex, { "sessions/2026/01/02/b.jsonl": talk(sibling) }]]);
  for (const [agent, files] of [...ours, ...theirs]) writeTree(agentFolder(host, agent), files);
  const last = join(agentFolder(host, claude), filed(root, "a.jsonl"));
  Deno.utimeSync(last, 1000, 1000);

  await launch(host, "outside");
  await launch(host, "inside", sibling);
  for (const agent of ours.keys()) {
    assert.deepEqual(held(host, agent, "outside"), ours.get(agent));
    assert.deepEqual(held(host, agent), theirs.get(agent));
  }
  writeTree(agentFolder(host, claude, "outside"), { "settings.json": "{}" });
  await launch(host, "inside");
  for (const agent of ours.keys()) {
    assert.deepEqual(held(host, agent), { ...ours.get(agent), ...theirs.get(agent) });
  }
  assert.equal(Deno.statSync(last).mtime.getTime(), 1_000_000);
  assert.equal(host.output.stderr, "");
});

Deno.test("Gemini's conversations get another slug where theirs is taken", async () => {
  using host = temporaryHost();
  const of = (cwd) => ({
    "projects.json": { projects: { [cwd]: "app" } },
    "tmp/app/.project_root": cwd,
    "tmp/app/chats/a.jsonl": cwd,
  });
  writeTree(agentFolder(host, gemini), of(host.cwd));
  writeTree(agentFolder(host, gemini, "outside"), of("/other"));
  await launch(host, "outside");
  const outside = held(host, gemini, "outside");
  assert.deepEqual(JSON.parse(outside["projects.json"]).projects, {
    "/other": "app",
    [host.cwd]: "app-1",
  });
  assert.equal(outside["tmp/app/chats/a.jsonl"], "/other");
  assert.equal(outside["tmp/app-1/chats/a.jsonl"], host.cwd);
  assert.equal(outside["tmp/app-1/.project_root"], host.cwd);
  await launch(host, "inside");
  assert.equal(held(host, gemini)["tmp/app/chats/a.jsonl"], host.cwd);
});

Deno.test("a key that was printed in a conversation does not go outside", async () => {
  using host = temporaryHost();
  const [stored, shaped] = ["rt.1.SECRET-refresh", "sk-ant-oat01-".padEnd(60, "SECRET1")];
  writeTree(agentFolder(host, codex), { "auth.json": { tokens: { refresh_token: stored } } });
  writeTree(agentFolder(host, claude), {
    [filed(host.cwd, "a.jsonl")]: talk(host.cwd, { text: `${stored}\n${shaped}\nrest` }),
    "file-history/a/1": shaped,
  });
  await launch(host, "outside");
  assert.deepEqual(held(host, claude, "outside"), {
    [filed(host.cwd, "a.jsonl")]: talk(host.cwd, {
      text: `REMOVED_BY_ASYLUM__\n${"REMOVED_BY_ASYLUM".padEnd(60, "_")}\nrest`,
    }),
  });
  assert.deepEqual(held(host, claude), { "file-history/a/1": shaped });
});

Deno.test("memory that worktrees share is copied, and of two files of one name both are kept", async () => {
  using host = temporaryHost();
  const [memory, conversation] = ["memory/MEMORY.md", "a.jsonl"].map((name) =>
    filed(host.cwd, name)
  );
  writeTree(host.cwd, { ".git/worktrees/other/HEAD": "" });
  writeTree(agentFolder(host, claude, "outside"), { [conversation]: "old" });
  Deno.utimeSync(join(agentFolder(host, claude, "outside"), conversation), 1, 1);
  writeTree(agentFolder(host, claude), { [memory]: "notes", [conversation]: talk(host.cwd) });
  await launch(host, "outside");
  assert.deepEqual(held(host, claude), { [memory]: "notes" });
  assert.deepEqual(held(host, claude, "outside"), {
    [memory]: "notes",
    [conversation]: talk(host.cwd),
    [`${conversation}.older`]: "old",
  });
});

Deno.test("carrying follows no link, and the next launch finishes what one left", async () => {
  using host = temporaryHost();
  const [real, brokered] = ["inside", "outside"].map((mode) => agentFolder(host, claude, mode));
  const elsewhere = join(host.home, "elsewhere");
  const files = { [filed(host.cwd, "a.jsonl")]: talk(host.cwd) };
  writeTree(elsewhere, { file: "private" });
  writeTree(real, { ...files, [filed(host.cwd, "memory")]: linkTo(elsewhere) });
  writeTree(brokered, { projects: linkTo(elsewhere) });
  await launch(host, "outside");
  assert.match(host.output.stderr, /Some conversations of claude stay in [^]*is a link/);
  assert.deepEqual(readTree(elsewhere), { file: "private" });
  assert.deepEqual(readTree(real), files);
  Deno.removeSync(join(brokered, "projects"));
  await launch(host, "outside");
  assert.deepEqual(readTree(brokered), files);
});

Deno.test("a project that moved while it was outside has its conversations in either mode", async () => {
  using host = temporaryHost();
  const to = join(host.home, "moved");
  writeTree(agentFolder(host, claude), { [filed(host.cwd, "a.jsonl")]: talk(host.cwd) });
  await launch(host, "outside");
  await moveConversations(host, host.cwd, (path) => rebase(path, host.cwd, to));
  const refiled = { [filed(to, "a.jsonl")]: talk(to) };
  assert.deepEqual(held(host, claude, "outside"), refiled);
  await launch(host, "inside", to);
  assert.deepEqual(held(host, claude), refiled);
});
