// A back end that takes only the calls that a test expects, in that order.

import assert from "node:assert/strict";

const SAVED = { container: "box", image: "one" };

/** `using backend = strictBackend()`. Disposal fails if a call was unexpected, or never came. */
export function strictBackend() {
  const expected = [], wrong = [];
  const call = (name, usual) => async (...args) => {
    const next = expected[0]?.name === name ? expected.shift() : undefined;
    // Noted as well as thrown, because the lifecycle turns some errors into warnings.
    if (!next) {
      throw wrong[wrong.push(new Error(`${name} came in place of ${expected[0]?.name}`)) - 1];
    }
    return await next.act?.(...args) ?? usual;
  };
  const backend = {
    traits: { image: "one" },
    isElsewhere: false,
    lastRootUse: 0,
    /** `act` gets the call's arguments. What it returns replaces the usual answer. */
    expect(name, act) {
      expected.push({ name, act });
      return backend;
    },
    // `check`, `open` and `lastRootUse` ask no engine, so the lifecycle may use them as it likes.
    check: () => Promise.resolve(backend.traits),
    open: (_project, { saved }) => ({
      traits: { image: saved.image },
      details: saved,
      isElsewhere: () => backend.isElsewhere,
      variables: () => ({}),
      ownPorts: () => [],
      hasBridgePrograms: () => true,
      exec: call("exec", { status: Promise.resolve({ code: 0 }) }),
      signal: call("signal", true),
      explainExit: call("explainExit"),
      setNetwork: call("setNetwork"),
      grant: call("grant"),
      isRunning: call("isRunning", true),
      pauseIfIdle: call("pauseIfIdle", true),
      isPaused: call("isPaused", false),
      lastRootUse: () => backend.lastRootUse,
      giveBack: call("giveBack"),
      wait: call("wait"),
    }),
    async prepare(...args) {
      await call("prepare")(...args);
      return { saved: { ...SAVED, ...backend.traits }, packageSources: [], start: call("start") };
    },
    find: call("find"),
    remove: call("remove"),
    [Symbol.dispose]() {
      assert.deepEqual([wrong, expected.map(({ name }) => name)], [[], []]);
    },
  };
  return backend;
}
