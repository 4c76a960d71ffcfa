// `deno task freeze [COMMIT]`: runs a release, and keeps what it wrote and answered as fixtures.

import assert from "node:assert/strict";
import { Document, isCollection, visit } from "yaml";
import { UsageError } from "../src/host/errors.ts";
import { remove } from "../src/host/files.ts";
import { join } from "../src/host/paths.ts";
import { ROOT } from "./bundle.ts";
import { runScript } from "./engine.ts";
import { ask, type Question } from "./freeze/ask.ts";
import { commandOf, commitOf, fileAt, releaseBundle } from "./freeze/bundle.ts";
import { catchEnvFile } from "./freeze/env-file.ts";
import type { Files } from "./freeze/files.ts";
import { commandsOf, configKeysOf } from "./freeze/interface.ts";
import { Placeholders } from "./freeze/placeholders.ts";
import { questions } from "./freeze/questions.ts";
import { CONFIGS, lookAtSandbox, volumeNames } from "./freeze/running.ts";
import { thaw, withoutMachine } from "./freeze/state.ts";
import { IDS, liveThrough } from "./freeze/story.ts";
import type { World } from "./freeze/world.ts";
import { prepareStage } from "./stage.ts";

const [name = "HEAD", ...others] = Deno.args;

await runScript(async () => {
  if (others.length > 0) throw new UsageError("Too many arguments.", "Give one commit or tag.");
  const commit = await commitOf(name);
  const command = commandOf(await releaseBundle(commit));
  const stage = await prepareStage();
  const newWorld = async (make = stage.World.create): Promise<World> =>
    Object.assign(await make(), { command });

  console.error("Using the release.");
  // Its own image, so that the release builds one and keeps its notes on that.
  const { files, reap } = await freezeState(await newWorld(stage.worldWithoutImages));
  const frozenAt = new Date().toISOString();

  const answers: Record<string, Question[]> = {};
  for (const [promise, list] of Object.entries(questions(reap))) {
    console.error(`Asking whether ${promise}.`);
    await using world = await newWorld();
    const places = await thaw(world, files, frozenAt);
    answers[promise] = [];
    for (const question of list) {
      const answer = places.hide(await ask(world, places.fill(question)), IDS);
      answers[promise].push({ ...question, answer });
    }
  }

  const sandboxes: Record<string, object> = {};
  for (const [kind, config] of Object.entries(CONFIGS)) {
    console.error(`Looking at a sandbox ${kind}.`);
    await using world = await newWorld();
    const places = await Placeholders.of(world);
    const sight = await lookAtSandbox(world, places.fill(config));
    const seen = places.hide(sight, [...IDS, ...volumeNames(world, sight)]);
    for (const { name } of seen.volumes) {
      assert.match(name, /\}\}$/, "freeze/placeholders.ts has no rule for this volume's name");
    }
    sandboxes[kind] = { config, seen };
  }

  await using world = await newWorld();
  const places = await Placeholders.of(world);
  const part = (isInRepository: boolean) =>
    Object.fromEntries(
      Object.entries(files).filter(([path]) => /\.git\//.test(path) === isInRepository),
    );
  save(join(ROOT, "tests/fixtures/releases", commit.slice(0, 7)), {
    "release": { commit, frozenAt },
    "files": part(false),
    "repositories": part(true),
    "answers": answers,
    "sandboxes": sandboxes,
    "env-file": places.hide(await catchEnvFile(world), IDS),
    "commands": await commandsOf(world),
    "config-keys": configKeysOf(JSON.parse(await fileAt(commit, "docs/config.schema.json"))),
  });
});

async function freezeState(made: World): Promise<{ files: Files; reap: string[] }> {
  await using world = made;
  const places = await Placeholders.of(world);
  const { files, reap } = await liveThrough(world);
  return { files: await withoutMachine(world, places, files), reap: places.hide(reap, IDS) };
}

function save(folder: string, fixtures: Record<string, object>): void {
  remove(folder);
  Deno.mkdirSync(folder, { recursive: true });
  for (const [name, data] of Object.entries(fixtures)) {
    Deno.writeTextFileSync(join(folder, `${name}.yaml`), asYaml(data));
  }
  console.log(folder);
}

/** With each small list or map on one line. */
function asYaml(data: object): string {
  const document = new Document(data, { aliasDuplicateObjects: false });
  visit(document, (_, node) => {
    if (!isCollection(node) || node === document.contents) return;
    const text = JSON.stringify(node);
    node.flow = text.length < 200 && !text.includes("\\n") && !text.slice(1).includes(':{"');
  });
  document.commentBefore = " Written by `deno task freeze`. See docs/releasing.md.";
  return document.toString({ lineWidth: 0, doubleQuotedAsJSON: true });
}
