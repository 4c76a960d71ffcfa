// Drives the real agents with the scripted model, dummy keys and no way out.

import { join } from "node:path";
import { sleep } from "../../src/host/process.ts";
import server from "./model-server.mjs" with { type: "text" };
import { succeeded, until } from "./world.ts";

export const MODEL_PORT = 4010;
export const ANSWER = "SCRIPTED_ANSWER";

/** Node's arguments that start the model. */
export const modelArgs = (
  address = "127.0.0.1",
) => ["--input-type=module", "-e", server, "model", `${MODEL_PORT}`, address];

/** Gives the world's user keys and endpoints for the model at `url`, as a real user would have. */
export function useModel(world, url = `http://127.0.0.1:${MODEL_PORT}`) {
  Object.assign(world.env, {
    ANTHROPIC_BASE_URL: url,
    ANTHROPIC_API_KEY: "sk-ant-dummy-0123456789-0123456789",
    GOOGLE_GEMINI_BASE_URL: url,
    GEMINI_API_KEY: "dummy",
    OPENAI_API_KEY: "dummy",
  });
  const quiet = { env: { CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1" } };
  world.write(join(world.home, ".claude/settings.json"), JSON.stringify(quiet));
  const privacy = { usageStatisticsEnabled: false };
  world.write(join(world.home, ".gemini/settings.json"), JSON.stringify({ privacy }));
  world.write(
    join(world.home, ".codex/config.toml"),
    `openai_base_url = "${url}/v1"\nanalytics.enabled = false\nfeatures.plugins = false\n`,
  );
}

/**
 * Starts the model on the sandbox's own loopback, in a session that keeps the sandbox up until
 * `end()`. `flags` and `options` choose the sandbox.
 */
export async function startModel(world, flags = [], options = {}) {
  useModel(world);
  const script = 'node "$@" & cat; kill $!';
  const session = world.start([...flags, "run", "sh", "-c", script, "sh", ...modelArgs()], options);
  await until("the model", () => session.output().includes("LISTENING") || !session.running, 900);
  if (!session.running) succeeded(await session.end());
  return {
    end: () => session.end(),
    /** What it was asked since the last call: `{ history, raw }` for each request. */
    async requests() {
      const ask = `curl -sS --noproxy '*' http://127.0.0.1:${MODEL_PORT}/requests`;
      return JSON.parse(await world.inside(ask, flags, options)).requests;
    },
  };
}

/** asylum's arguments for one turn of an agent without a terminal. */
export function oneTurn(agent, prompt) {
  const args = { claude: ["-p"], gemini: ["-m", "gemini-2.5-flash", "-p"], codex: ["exec"] };
  return ["-a", agent, "--", ...args[agent], prompt];
}

/** What each agent shows in a terminal once it takes a prompt. */
export const READY = {
  claude: /bypass permissions on/,
  gemini: /Type your message/,
  codex: /YOLO mode/,
};

/** Agents draw their prompt before they take keys, so each step is repeated until it shows. */
export async function say(terminal, text) {
  const count = async (word) => (await terminal.screen()).split(word).length;
  const repeat = (action, word) =>
    count(word).then((before) =>
      until(`${word} on the screen`, async () => {
        await action();
        await sleep(1000);
        return await count(word) > before;
      })
    );
  await repeat(() => terminal.press("C-u").then(() => terminal.type(text)), text);
  await repeat(() => terminal.press("Enter"), ANSWER);
}
