// Holds asylum to the three rules of undo (docs/review.md) on a random timeline.

import assert from "node:assert/strict";
import { AGENTS, isLarge, look, Timeline } from "./timeline.ts";
import { differing, expectedAfter, isWork, isWrittenBy } from "./undo-model.ts";
import { succeeded } from "./world.ts";

export async function checkTimeline(world, seed) {
  const timeline = await Timeline.play(world, seed);
  const work = timeline.events.filter((event) => event.by.length > 0 && isWork(event));
  const turnsOf = (name) => work.filter(({ by }) => by.includes(name));
  const workers = AGENTS.filter((name) => turnsOf(name).length > 0);
  if (work.length > 0) await checkUndo(timeline, work.slice(-1), (verb) => [verb, "--prompt"]);

  for (const name of AGENTS) {
    checkSummary(timeline, turnsOf(name), (await timeline.agents[name].end()).stderr);
  }
  await timeline.run();
  // The plain commands mean the last of them to end.
  for (const name of workers.toReversed()) {
    const flags = name === workers.at(-1) ? [] : ["-a", name];
    await checkUndo(timeline, turnsOf(name), (verb) => [...flags, verb], name === workers[0]);
  }
}

function checkSummary(timeline, turns, summary) {
  const [own] = summary.split("Changed outside its turns");
  const touched = turns.flatMap(({ before, after }) => differing(before.files, after.files));
  const named = [...own.matchAll(/^ +(?:added|changed|deleted) +(\S+)/gm)].map(([, path]) => path);
  const why = `${timeline}\n${summary}`;
  assert.deepEqual(named.filter((path) => !touched.includes(path)), [], `not its work:\n${why}`);
  if (/and \d+ more/.test(own)) return;
  // A file that it changed twice may be as it was.
  const once = touched.filter((path) => touched.indexOf(path) === touched.lastIndexOf(path));
  assert.deepEqual(once.filter((path) => !isNamed(path, own)), [], `not in the summary:\n${why}`);
}

/** Undoes `turns`, checks the rules, and undoes the undo. */
async function checkUndo(timeline, turns, command, isLast = false) {
  const { world, events, now } = timeline;
  const undo = async (args) => {
    const { code, stderr: said } = await world.asylum([...args, "--yes"]);
    await world.git(["fsck", "--full"]);
    return { code, said, result: await look(world) };
  };
  const patch = succeeded(await world.asylum(command("diff")));
  const outcome = await undo(command("undo"));
  const { said, result } = outcome;
  try {
    const expected = expectedAfter(events, turns, now);
    const facts = { ...outcome, now, turns, events, expected };
    takesBackTheAgentsWork(facts, patch);
    keepsTheUsersWork(facts);
    destroysNothing(facts, timeline.reported);
    leavesGitConsistent(facts);
    const [, safety] = said.match(/undo (\d+)` takes this back/) ?? [];
    const isPrompt = command("undo").includes("--prompt");
    if (isPrompt && !safety) timeline.reported = expected.beyondUndo.filter((p) => !now.files[p]);
    if (!isPrompt) {
      assert.deepEqual((await undo(command("undo"))).result, result, "a second undo did more");
    }
    const back = safety ? (await undo(["undo", safety])).result : result;
    assert.deepEqual(back, now, "rule 3: the undo could not be undone");
    if (isLast) assert.deepEqual((await undo(command("undo"))).result, result, "not repeatable");
  } catch (error) {
    throw new Error(`${timeline}\nasylum ${command("undo").join(" ")}\n${said}`, { cause: error });
  }
}

function takesBackTheAgentsWork({ now, result, expected, turns, said }, patch) {
  const shown = [...patch.matchAll(/^diff --git a\/(\S+)/gm)].map(([, path]) => path);
  assert.deepEqual(shown.sort(), differing(now.files, result.files), "rule 1: diff differs");
  for (const [path, lines] of Object.entries(result.files)) {
    if (!lines.some((line) => isWrittenBy(turns, line))) continue;
    const isExcused = expected.isAcrossBranches &&
      isNamed(path, said.split("Kept").slice(1).join());
    assert.ok(isExcused, `rule 1: the agent's lines are still in ${path}`);
  }
  if (!expected.isAcrossBranches) {
    assert.deepEqual(result.files, expected.files, "rules 1 and 2: the files");
    assert.equal(result.head, expected.head, "rule 1: the branch that is checked out");
  }
  assert.deepEqual(result.config, expected.config, "rules 1 and 2: the config");
  for (const branch of differing(result.refs, expected.refs)) {
    const isExcused = branch === result.head && result.refs[branch] && isNamed(branch, said);
    assert.ok(isExcused, `rules 1 and 2: branch ${branch}`);
  }
}

function keepsTheUsersWork({ now, result, turns, events, said }) {
  const others = events.slice(events.indexOf(turns[0])).filter((event) => !turns.includes(event));
  const overlapped = turns.filter(({ by }) => by.length > 1);
  for (const path of differing(now.files, result.files)) {
    const gone = now.files[path]?.filter((line) => !result.files[path]?.includes(line)) ?? [];
    // Taking back a switch of branches puts away what is committed there.
    if (now.head !== result.head && !(path in now.dirty)) continue;
    if (gone.some((line) => isWrittenBy(others, line))) {
      assert.match(said, new RegExp(` ${path} \\(.*goes too`), `rule 2: ${path} is not marked`);
    }
    if (gone.some((line) => isWrittenBy(overlapped, line))) {
      assert.match(said, new RegExp(` ${path} \\(.*may be by`), `rule 2: ${path} is not marked`);
    }
  }
}

function destroysNothing({ now, result, expected, code, said }, reported) {
  for (const [path, lines] of Object.entries(now.files)) {
    if (isLarge(lines)) assert.deepEqual(result.files[path], lines, `rule 3: ${path} is destroyed`);
  }
  const [, failures = ""] = said.split("could not be undone");
  // A loss need be named only once.
  const due = expected.beyondUndo.filter((path) =>
    !reported.includes(path) || isNamed(path, failures)
  );
  for (const path of due) assert.ok(isNamed(path, failures), `rule 3: ${path}`);
  assert.equal(code, due.length > 0 ? 1 : 0, "rule 3: the status");
}

function leavesGitConsistent({ now, result, expected, turns }) {
  const visited = turns.flatMap(({ before, after }) => [before.head, after.head]);
  if (!visited.includes(now.head)) {
    const written = differing(now.files, result.files)
      .filter((path) => path in now.committed && !(path in now.dirty));
    assert.deepEqual(written, [], "another branch's files were written");
  }
  for (const path of Object.keys({ ...result.staged, ...expected.staged })) {
    const [base, blob] = expected.staged[path]?.split(" ") ?? [];
    const inHead = result.committed[path] ?? "0000000";
    // What a turn unstaged or committed is not staged again over a commit that stays.
    const isUntouched = expected.staged[path] === now.staged[path];
    const isDue = blob && (isUntouched || base === inHead);
    const staged = result.staged[path]?.split(" ")[1] ?? inHead;
    if (!isUntouched && expected.isAcrossBranches && staged === inHead) continue;
    assert.equal(staged, isDue ? blob : inHead, `the index has the wrong ${path}`);
  }
}

function isNamed(name, text) {
  return text.split(/[\s,:]+|\.\s/).includes(name);
}
