import assert from "node:assert/strict";
import { aroundEvent, spansAfter, withSpans } from "../../../src/checkpoints/attribution.ts";
import { isUndone } from "../../../src/checkpoints/log.ts";
import { retained, RETENTION } from "../../../src/checkpoints/retention.ts";
import {
  chooseScope,
  gapsAround,
  stretchesOf,
  withUndone,
} from "../../../src/checkpoints/scope.ts";

const DAY = 86_400_000;
const NOW = 1000 * DAY;

const actor = (session, more) => (
  { session, name: session, isAgent: true, turn: 1, state: "working", hasEnded: false, ...more }
);
const command = (session, more) => actor(session, { isAgent: false, state: "untracked", ...more });

/** One checkpoint for each entry. `by` is the session that changed something after it. */
function logOf(...entries) {
  const checkpoints = entries.map(({ age = 0, isVetted = true, isForTurn, note }, at) => (
    { id: at + 1, takenAt: new Date(NOW - age * DAY).toISOString(), isVetted, isForTurn, note }
  ));
  const spans = entries.flatMap(({ by, turn = 1, since }, at) =>
    by ? spansAfter(at + 1, [actor(by, { turn, since })], false) : []
  );
  return { checkpoints, spans, latest: spans.at(-1)?.session };
}

const idsKept = (log, spared) => retained(log, NOW, spared).checkpoints.map(({ id }) => id);
const starts = ({ spans }) => spans.map(({ from }) => from);

Deno.test("changes are those of the agents at work, and nobody's while one waits", () => {
  const authors = (...actors) => spansAfter(1, actors, false).map(({ session }) => session);
  assert.deepEqual(authors(), []);
  assert.deepEqual(authors(actor("a"), actor("b"), command("run")), ["a", "b"]);
  assert.deepEqual(authors(actor("a", { state: "idle" }), command("run")), []);
  assert.deepEqual(authors(command("over", { hasEnded: true, since: 1 }), command("open")), [
    "open",
  ]);
});

Deno.test("a command takes an agent's place only if it began later, has ended and did harm", () => {
  const log = logOf({}, { by: "agent" }, {});
  const latest = (more, isIncidental = false) => {
    const actors = [command("run", more)];
    return withSpans(log, spansAfter(3, actors, isIncidental), actors).latest;
  };
  assert.equal(latest({ since: 3, hasEnded: true }), "run");
  assert.equal(latest({ since: 3, hasEnded: true }, true), "agent");
  assert.equal(latest({ since: 3 }), "agent");
  assert.equal(latest({ since: 1, hasEnded: true }), "agent");
  assert.equal(latest({ hasEnded: true }), "agent");
});

Deno.test("hooks that do not add up leave the time between them in doubt", () => {
  const play = (...steps) => {
    let author = actor("a", { state: "untracked", turn: 0 });
    return steps.map((step) => {
      const { before, after } = aroundEvent(author, { step });
      author = after;
      return before.state;
    }).concat(author.state).join(" ");
  };
  assert.equal(play("begin", "end"), "idle working idle");
  assert.equal(play("begin", "begin"), "idle unsure working");
  assert.equal(play("ready", "end"), "idle unsure idle");
  assert.equal(play("begin", "ready", "end"), "idle working working idle");
  assert.equal(play("ready", "lost"), "idle idle unsure");
});

Deno.test("a scope is the latest session, an agent's, or the last prompts of any", () => {
  const log = logOf({ by: "a" }, { by: "b" }, { by: "a", turn: 2 }, { by: "a", turn: 2 }, {});
  assert.deepEqual(starts(chooseScope(log, {})), [1, 3, 4]);
  assert.deepEqual(starts(chooseScope(log, { agent: "b" })), [2]);
  assert.deepEqual(starts(chooseScope(log, { prompts: 1 })), [3, 4]);
  assert.deepEqual(starts(chooseScope(log, { prompts: 2 })), [2, 3, 4]);
  assert.throws(() => chooseScope(log, { prompts: 4 }), /Only 3 prompts/);

  const stretches = stretchesOf(chooseScope(log, {}).spans);
  const ends = (list) => list.map(({ from, to }) => [from, to]);
  assert.deepEqual(ends(stretches), [[1, 2], [3, 5]]);
  assert.deepEqual(ends(gapsAround(stretches, 1, 6)), [[2, 3], [5, 6]]);
});

Deno.test("with no session's work, only a checkpoint taken by hand is gone back to", () => {
  assert.equal(chooseScope(logOf({}, {}), {}).isWhole, false);
  assert.equal(chooseScope(logOf({}, { note: "" }), {}).isWhole, true);
});

Deno.test("going back to a checkpoint restores what was undone at it", () => {
  let log = logOf({ by: "a" }, { by: "a", turn: 2 }, {}, {}, {}, {});
  const undone = (request, safety) => {
    log = withUndone(log, chooseScope(log, request), safety);
    return log.spans.map((span) => isUndone(span));
  };
  assert.deepEqual(undone({ prompts: 1 }, 3), [false, true]);
  assert.deepEqual(undone({ prompts: 1 }, 4), [true, true]);
  assert.deepEqual(undone({ id: "3" }, 5), [false, false]);
  assert.deepEqual(undone({ id: "4" }, 6), [false, true]);
});

Deno.test("quiet launches push out neither a session's checkpoints nor the user's own", () => {
  const log = logOf({ note: "mine" }, { by: "a" }, ...Array(100).fill({}));
  const newest = log.checkpoints.slice(-RETENTION.newest).map(({ id }) => id);
  assert.deepEqual(idsKept(log), [1, 2, 3, ...newest]);
});

Deno.test("a flood of turns leaves a bounded log that still covers all of them", () => {
  const turns = Array.from(
    { length: 1000 },
    (_, turn) => ({ by: "a", turn, since: 3, isForTurn: true }),
  );
  const kept = retained(logOf({ by: "earlier" }, {}, {}, ...turns, { isForTurn: true }), NOW);
  assert.deepEqual(kept.checkpoints.slice(0, 4).map(({ id }) => id), [1, 2, 3, 4]);
  assert.equal(kept.checkpoints.length, RETENTION.spansOfSession + 4);
  const [joined, rest] = stretchesOf(chooseScope(kept, {}).spans);
  assert.deepEqual([joined.from, !!joined.doubt, rest.from, rest.to], [4, true, joined.to, 1004]);
});

Deno.test("old checkpoints expire, but for the default, the newest and the one in use", () => {
  const age = RETENTION.days + 1;
  const log = logOf({ age, by: "a" }, { age }, { age, by: "b" }, { age }, { age }, { age });
  assert.deepEqual(idsKept(log), [3, 4, 6]);
  assert.deepEqual(idsKept(log, [2]), [2, 3, 4, 6]);
});

Deno.test("an unvetted checkpoint keeps the one whose hooks stand in for its own", () => {
  assert.deepEqual(idsKept(logOf({ age: 99 }, { age: 99 }, { isVetted: false })), [2, 3]);
});
