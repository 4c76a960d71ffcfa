import assert from "node:assert/strict";
import * as fc from "fast-check";
import { formatGitConfig } from "../../../src/git/config.ts";
import { parseConfig } from "../../../src/guard/git-config.ts";
import { isHarmless } from "../../../src/guard/harmless.ts";
import { hostRunLines } from "../../../src/guard/names.ts";
import { temporaryHost } from "../../support/host.ts";

const checks = {
  isUnguarded: (path) => path.startsWith("/state"),
  isOwnWorktree: () => false,
};
const harmless = (line) => isHarmless(...line.split(/=(.*)/s, 2), checks);

Deno.test("settings that run nothing are harmless", () => {
  const settings = [
    "user.name=A",
    "branch.feature/v1.2.merge=refs/heads/x",
    "branch.main.remote=origin",
    "remote.origin.url=git@example.com:a/b.git",
    "remote.origin.url=ssh://git@example.com:22/a",
    "remote.origin.url=../sibling",
    "submodule.a.update=rebase",
    "core.fsmonitor=false",
    "core.fsmonitor=true",
    "commit.gpgsign=true",
    "gpg.format=ssh",
    "user.signingkey=3AA5C34371567BD2",
    "user.signingkey=~/.ssh/id_ed25519.pub",
    "user.signingkey=key::ssh-ed25519 AAAA me@example.com",
    "blame.ignorerevsfile=.git-blame-ignore-revs",
    "core.commentchar=;",
    "transfer.fsckobjects=true",
    "pretty.brief=%h %s",
  ];
  assert.deepEqual(settings.filter((line) => !harmless(line)), []);
});

Deno.test("unknown keys, and values that start a program, are not", () => {
  const settings = [
    "future.key=1",
    "constructor.name=1",
    "core.sshcommand=x",
    "core.x.bare=true",
    "core.worktree=/home",
    "core.fsmonitor=yes",
    "core.commentchar=exec x #",
    "gpg.program=x",
    "gpg.ssh.defaultkeycommand=x",
    "user.signingkey=--options=x",
    "commit.template=.gitmessage",
    "format.signaturefile=x",
    "rebase.instructionformat=%s%nexec x",
    "branch.main.mergeoptions=-s x",
    "diff.x.textconv=x",
    "http.sslverify=false",
    "credential.helper=x",
    "includeif.onbranch:main.path=x",
    "remote.origin.uploadpack=x",
    "remote.origin.url=ext::sh -c x",
    "remote.origin.url=helper://x",
    "remote.origin.url=ssh://-oProxyCommand=x/a",
    "remote.origin.url=a`x`@example.com:b",
    "remote.origin.url=/state/agents/claude/r",
    "remote.origin.url=file:///%73tate/r",
    "branch.main.remote=ext::x",
    "submodule.a.update=!x",
  ];
  assert.deepEqual(settings.filter(harmless), []);
});

Deno.test("an alias is harmless only if each of its words is known to be", () => {
  const everyday = [
    "status -sb",
    "checkout",
    "commit --amend --no-edit",
    "reset HEAD --",
    "rebase -i @{u}",
    "log -1 HEAD",
    "log --graph --pretty=format:'%C(yellow)%h%Creset %s' --date=\"short\"",
  ];
  const others = [
    "",
    "!x",
    "x",
    "constructor",
    "push",
    "-c core.pager=x log",
    "rebase -x x",
    "rebase -ix x",
    "rebase --exe=x",
    "rebase '-'\"x\" x",
    "rebase \\-x x",
    "rebase a\t-x x",
    "rebase 'a",
    "merge -s x",
    "log --output=x",
    "commit -F x",
    "commit -t x",
    "fetch --upload-pack=x",
    "fetch ext::x",
    "fetch ../x",
  ];
  const isKept = (alias) => harmless(`alias.a=${alias}`);
  assert.deepEqual(everyday.filter((alias) => !isKept(alias)), []);
  assert.deepEqual(others.filter(isKept), []);
});

Deno.test("git reads a rewritten config as exactly the settings that were kept", async () => {
  using host = temporaryHost();
  const text = (...more) =>
    fc.string({ unit: fc.constantFrom(...`a."\\[]#;= \té`, ...more), maxLength: 12 });
  const setting = fc.tuple(text().map((name) => `branch.${name}.description`), text("\n"));
  const settings = await fc.sample(setting, { seed: 1, numRuns: 500 });
  assert.deepEqual(await parseConfig(host, formatGitConfig(settings)), settings);
});

Deno.test("of a branch's changes, those that the host runs are named", () => {
  const run = [".envrc", "app/.mcp.json", ".husky/pre-commit", ".VSCode/tasks.json"];
  const others = ["src/main.ts", ".vscode/extensions.json", "node_modules/a/.npmrc", ".claude"];
  assert.deepEqual(hostRunLines([...others, ...run]).slice(1), run.map((path) => `  ${path}`));
  assert.deepEqual(hostRunLines(others), []);
  assert.deepEqual(hostRunLines([".husky/a\nb"]).slice(1), ["  .husky/a\\nb"]);
});
