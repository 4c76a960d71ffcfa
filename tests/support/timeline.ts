// Random timelines of work on one project, played by two open agents, a `run` and the user.
// The project is looked at after each event, so it is known who changed what.

import * as fc from "fast-check";
import { hook, OPEN_AGENTS, openAgent } from "./open-agent.ts";
import { onHost } from "./review.ts";

export const AGENTS = Object.keys(OPEN_AGENTS.agents);

/** Too large for a checkpoint. Such a file is sparse, and known by its inode. */
const LARGE = 101 * 1024 * 1024;

export const isLarge = (lines) => !!lines?.[0].startsWith("large ");

/** Every file has three lines, and no line is ever written twice. */
const create = (path, word) => `printf '${word}.%s\\n' 1 2 3 >${path}`;

const PROJECT = `
  git init -q -b main; git config user.name Test; git config user.email test@example.com
  mkdir data; printf 'data\\n*.log\\n' >.gitignore
  ${["a", "b", "c", "data/x", "data/y"].map((path) => create(path, path)).join("; ")}
  truncate -s ${LARGE} data/z; git add -A; git commit -qm first
  git checkout -qb other; sed -i 1s/.*/other/ c; ${create("d", "d")}
  git add -A; git commit -qm other; git checkout -q main`;

/** Each gives a script. `word` is new, and `pick` chooses from a list. Git may refuse some. */
const ACTIONS = {
  edit: ({ word, pick, small }) => `sed -i '${pick([1, 2, 3])}s/.*/${word}/' ${pick(small)}`,
  add: ({ word }) => create(`new-${word}`, word),
  delete: ({ pick, all }) => `rm -f ${pick(all)}`,
  stage: ({ pick, dirty }) => `git add -A -- ${pick(dirty)}`,
  unstage: () => "git reset -q",
  commit: ({ word }) => `git commit -qm ${word}`,
  commitAll: ({ word }) => `git add -A; git commit -qm ${word}`,
  branch: ({ word }) => `git branch ${word}`,
  branchOff: ({ word }) => `git checkout -qb ${word}`,
  checkout: ({ pick, branches }) => `git checkout -q ${pick(branches)}`,
  remote: ({ word }) => `git remote add ${word} https://example.com/${word}`,
  email: ({ word }) => `git config user.email ${word}@example.com`,
  editData: ({ word, pick, data }) => `sed -i '1s/.*/${word}/' ${pick(data)}`,
  growData: ({ pick, data }) => `truncate -cs ${LARGE} ${pick(data)}`,
  deleteLarge: () => "rm -f data/z",
};

const actions = (weights) =>
  fc.array(
    fc.record({
      name: fc.constantFrom(...Object.entries(weights).flatMap(([k, n]) => Array(n).fill(k))),
      choices: fc.array(fc.nat(999), { minLength: 2, maxLength: 2 }),
    }),
    { minLength: 1, maxLength: 4, size: "max" },
  );

const BOTH = {
  edit: 8,
  add: 2,
  delete: 1,
  stage: 3,
  unstage: 1,
  commit: 2,
  commitAll: 3,
  remote: 1,
};
const USERS = actions({ ...BOTH, checkout: 2, branchOff: 1, email: 1, editData: 1, growData: 2 });

const ROUND = fc.record({
  agent: fc.constantFrom(...AGENTS),
  work: actions({ ...BOTH, branch: 1, branchOff: 1, checkout: 1, editData: 3, deleteLarge: 1 }),
  isOverlapped: fc.nat(7).map((n) => n === 0),
  hasRun: fc.nat(5).map((n) => n === 0),
  users: USERS,
});

const ROUNDS = fc.array(ROUND, { minLength: 2, maxLength: 5, size: "max" });

const QUESTIONS = [
  "git for-each-ref --format='%(refname:short) %(objectname)'",
  "git config --local --list | tr = ' '",
  // By path, the blob in HEAD and the one in the index.
  `git diff --cached --raw --no-renames | awk '{ print $6, $3, $4 }'`,
  "git --no-optional-locks status --porcelain --no-renames | cut -c4-",
  "git ls-tree -r HEAD --abbrev | awk '{ print $4, $3 }'",
  "git branch --show-current",
];

/** All that the rules speak of. `files` has the lines of each. */
export async function look(world) {
  const answers = (await onHost(world, QUESTIONS.join("; echo %; "))).split("%\n");
  const [refs, config, staged, dirty, committed] = answers.map((text) =>
    Object.fromEntries([...text.matchAll(/^(\S+) ?(.*)/gm)].map(([, key, value]) => [key, value]))
  );
  const paths = ["", "data/"].flatMap((folder) =>
    [...Deno.readDirSync(world.path(folder))]
      .flatMap(({ name, isFile }) => isFile && name !== ".gitignore" ? folder + name : [])
  );
  const files = Object.fromEntries(
    paths.sort().map((path) => {
      const { size, ino } = Deno.statSync(world.path(path));
      return [path, size >= LARGE ? [`large ${ino}`] : world.read(path).trimEnd().split("\n")];
    }),
  );
  return { files, refs, config, staged, dirty, committed, head: answers.at(-1).trim() };
}

export class Timeline {
  /** Oldest first. `by` has the agents that were at work, and is empty for the user and `run`. */
  events = [];
  agents = {};
  words = 0;
  /** The lost paths that an undo has named. */
  reported = [];

  /** Leaves the agents open. */
  static async play(world, seed) {
    const timeline = Object.assign(new Timeline(), { world });
    await onHost(world, PROJECT);
    timeline.now = await look(world);
    for (const name of AGENTS) timeline.agents[name] = await openAgent(world, name);
    const [rounds] = await fc.sample(ROUNDS, { seed, numRuns: 1, unbiased: true });
    for (const { agent, work, isOverlapped, hasRun, users } of rounds) {
      await timeline.turn(agent, work, isOverlapped ? AGENTS : [agent]);
      if (hasRun) await timeline.run();
      await timeline.record([], users, (script) => onHost(world, `set +e; ${script}; true`));
    }
    return timeline;
  }

  async turn(agent, work, by) {
    for (const name of by) await this.agents[name].run(hook("begin", `turn ${this.events.length}`));
    await this.record(by, work, (script) => this.agents[agent].run(`(${script}) >/dev/null 2>&1`));
    for (const name of by) await this.agents[name].run(hook("end"));
  }

  async run() {
    const [before, script] = [this.now, `echo w${++this.words} >>server.log`];
    await this.world.inside(script);
    this.now = await look(this.world);
    this.events.push({
      by: [],
      scripts: [`asylum run ${script}`],
      words: [],
      before,
      after: this.now,
    });
  }

  async record(by, actions, perform) {
    const event = { by, scripts: [], words: [], before: this.now };
    for (const { name, choices } of actions) {
      const { files, refs, dirty, head } = this.now;
      const all = Object.keys(files).filter((path) => path !== "server.log");
      const small = all.filter((path) => !isLarge(files[path]));
      const [word, left] = [`w${++this.words}`, [...choices]];
      const script = ACTIONS[name]({
        ...{ word, all, small, dirty: Object.keys(dirty) },
        pick: (list) => list[left.pop() % list.length] ?? "nothing",
        data: small.filter((path) => path.startsWith("data/")),
        branches: Object.keys(refs).filter((branch) => branch !== head),
      });
      await perform(script);
      this.now = await look(this.world);
      event.scripts.push(script);
      event.words.push(word);
    }
    this.events.push({ ...event, after: this.now });
  }

  toString() {
    return this.events.map(({ by, scripts }) => `${by.join("+") || "user"}: ${scripts.join("; ")}`)
      .join("\n");
  }
}
