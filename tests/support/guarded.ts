// The guard on a real repository. A shell on the host stands in for the sandbox.

import assert from "node:assert/strict";
import { run as guardCommand } from "../../src/commands/guard.ts";
import { armGuard, reportGuard, sweepGuard } from "../../src/guard/guard.ts";
import { lstat } from "../../src/host/files.ts";
import { run } from "../../src/host/process.ts";
import { projectAt } from "../../src/project/identity.ts";
import { temporaryHost } from "./host.ts";

/** A repository that `before` has prepared, with the guard armed. */
export async function guarded(before = "", folder = "project") {
  const host = temporaryHost();
  const root = `${host.home}/${folder}`;
  const agentFolder = `${host.stateDir}/agents/claude`;
  const env = {
    ...host.env,
    GIT_CONFIG_NOSYSTEM: "1",
    PAYLOAD: `${host.home}/payload`,
    AGENT_FOLDER: agentFolder,
    AGENT_FOLDER_ON_HOST: agentFolder,
  };
  const attempt = (script, cwd = root) => run("sh", ["-ec", script], { cwd, env, clearEnv: true });
  async function sh(script, cwd) {
    const { ok, stdout, stderr } = await attempt(script, cwd);
    assert.ok(ok, stderr);
    return stdout;
  }
  Deno.writeTextFileSync(env.PAYLOAD, `#!/bin/sh\ntouch ${host.home}/ran\n`, { mode: 0o755 });
  Deno.writeTextFileSync(`${host.home}/.gitconfig`, "[user]\nname = T\nemail = t@example.com\n");
  await sh(`git init -qb main; git commit -q --allow-empty -m First\n${before}`, host.cwd);
  const project = await projectAt(host, root);
  await armGuard(host, project);
  return {
    host,
    project,
    sh,
    async runsPayload(trigger) {
      await attempt(`rm -f ~/ran; ${trigger}`);
      return lstat(`${host.home}/ran`) !== undefined;
    },
    /** Sweeps, and returns the report. */
    async sweep(final = true) {
      host.output.stderr = "";
      await sweepGuard(host, project, { final });
      reportGuard(host, project);
      return host.output.stderr;
    },
    /** Runs `asylum guard`, and returns what it printed and what it threw. */
    async guard(subcommand, id, flags = {}) {
      Object.assign(host.output, { stdout: "", stderr: "" });
      const args = { subcommand, args: id === undefined ? [] : [id], flags };
      const error = await guardCommand(args, host).then(() => undefined, (error) => error);
      return { ...host.output, error };
    },
    [Symbol.dispose]: host[Symbol.dispose],
  };
}

export const includes = (text, part) => assert.ok(text.includes(part), `no "${part}" in:\n${text}`);
