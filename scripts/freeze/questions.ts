// What a release is asked about the files of story.ts. The questions are frozen with its
// answers, so changing them here changes nothing for the releases that are frozen already.

import type { Question } from "./ask.ts";

const EVERY_GLOBAL_KEY = `release-channel: dev
engine: docker
age-identity: ~/keys.txt
image:
  name: mine
  base: debian:sid
  toolchains: [node, python]
  extras: false
  build-network: host
  ca-certificates: [~/company.pem]`;

const BRANCH = ["-b", "fix/login"];
const NO_ENGINE = { DOCKER_HOST: "unix://{{home}}/nothing.sock" };
const CRASHED = "../crashed";
const AFTER_THE_CRASH: Question[] = [
  { shell: "git config core.fsmonitor", cwd: CRASHED, status: 1 },
  { shell: "find ../.asylum -name sandbox.json -o -name watch.json", keep: "stdout" },
];

/** By what they show. Each list starts from the frozen files. `reap` is the watcher's call. */
export function questions(reap: string[]): Record<string, Question[]> {
  return {
    "its projects, reports and refusals are listed, and its crash is cleared up": [
      { asylum: ["ls", "--json"], keep: "json", says: ["core.fsmonitor", "core.sshcommand"] },
      ...AFTER_THE_CRASH,
      { asylum: ["diff"], cwd: CRASHED, says: ["+unsaved"] },
      { asylum: ["status", "--json", ...BRANCH], keep: "json" },
      { asylum: ["net", "log"], says: ["refused.test:80"] },
      // The sandbox made this folder look like a project without restrictions.
      { asylum: ["config"], cwd: "nested", says: ["allowlist", "allowed.test"] },
    ],
    "reap takes its watcher's arguments": [
      { asylum: reap },
      ...AFTER_THE_CRASH,
      { shell: "find ../.asylum -path '*/sessions/*'", keep: "stdout" },
    ],
    "its checkpoints and its branch sandbox can be reviewed and used": [
      { asylum: ["log", "--json"], keep: "json", says: ["large.log"] },
      { asylum: ["diff", "1"], says: ["+Changed.", "-echo old"] },
      { asylum: [...BRANCH, "log", "--json"], keep: "json" },
      { asylum: [...BRANCH, "diff"], says: ["+fixed", "draft.txt"] },
      { asylum: [...BRANCH, "rm"], status: 2 },
      { asylum: [...BRANCH, "run", "cat", "login.txt", "draft.txt"], keep: "stdout" },
      { asylum: ["apply", "fix/login"] },
      { shell: "git log --format=%s fix/login", keep: "stdout", says: ["Fix the login"] },
      { asylum: ["undo", "1", "--yes"] },
      { shell: "./old.sh; cat README.md; git log --format=%s; git status -s", keep: "stdout" },
    ],
    "a launch has its secret, logins and history, and repeats no notice": [
      {
        asylum: [
          ...["--skip-onboarding", "run", "sh", "-ec"],
          "echo $GREETING; cat ~/.zsh_history ~/.*/note; : >node_modules/installed",
        ],
        keep: "stdout",
        says: ["hello not-a-real-token", "an old command", "codex's login"],
      },
      { shell: "head -c 2097152 /dev/zero >large.log" },
      { asylum: ["-a", "parrot"], says: ["parrot resumed"], omits: ["npm ci", "large.log"] },
      { asylum: ["--docker", "run", "true"], cwd: CRASHED, omits: ["privileges"] },
    ],
    "its config keys, approvals and noted restrictions hold": [
      { shell: "sed s/allowlist/open/ .asylum >../edited; mv ../edited .asylum" },
      { asylum: ["run", "true"], status: 2, says: ["network.mode"] },
      { shell: `cat >../.asylum/config.yaml <<'END'\n${EVERY_GLOBAL_KEY}\nEND` },
      {
        asylum: ["config", "show", "--json"],
        cwd: "../settings",
        keep: "json",
        omits: ['"needsApproval": true'],
      },
    ],
    "its exit statuses stay": [
      { asylum: ["--version"], says: ["asylum "] },
      { asylum: ["run", "sh", "-c", "exit 7"], cwd: CRASHED, status: 7 },
      { asylum: ["run", "sh", "-c", "kill -TERM $$"], cwd: CRASHED, status: 143 },
      { asylum: ["run", "no-such-program"], cwd: CRASHED, status: 127 },
      { asylum: ["stop"] },
      { asylum: ["--no-such-flag"], status: 2 },
      { asylum: ["run", "true"], cwd: CRASHED, env: NO_ENGINE, status: 125 },
      { asylum: ["doctor", "--json"], env: NO_ENGINE, status: 1, keep: "keys" },
      { asylum: ["trust", "--revoke"] },
      { asylum: ["--yes", "run", "true"], status: 2, says: ["secrets.TOKEN"] },
      { asylum: ["--dry-run"], status: 2 },
      { shell: "echo 'no-such-key: 1' >.asylum" },
      { asylum: ["config"], status: 2, says: ["no-such-key"] },
    ],
  };
}
