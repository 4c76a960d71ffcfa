// What the demo and the benchmark perform on: the bundle, an engine and the smallest image.

import { BUNDLE, bundle } from "./bundle.ts";
import { ensureEngine, ensurePrograms } from "./engine.ts";

/** Returns the tests' own helpers, which give a run its own HOME and remove what it made. */
export async function prepareStage() {
  await ensureEngine();
  await ensurePrograms({ git: "git", ps: "procps", curl: "curl", script: "bsdutils" });
  await bundle(BUNDLE, { version: "0.0.0-local" });
  // They read the engine's variables as they load, and have no types for `deno check` to see.
  const names = ["world", "model", "images", "open-agent", "servers", "upstream"];
  const modules = await Promise.all(names.map((name) => import(`../tests/support/${name}.ts`)));
  const support = Object.assign({}, ...modules);
  return { ...support, image: (await support.buildSmallImage()).tag };
}
