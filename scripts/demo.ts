// `deno task demo`: the real Claude Code in a sandbox, with a scripted model in place of an account.

import { shellQuote } from "../src/host/text.ts";
import { prepareStage } from "./stage.ts";
import { runScript } from "./engine.ts";

await runScript(async () => {
  const { World, startModel, oneTurn } = await prepareStage();
  await using world = await World.create({ config: { network: "off" } });
  world.write("greet.js", 'console.log("Hello");\n');
  await world.gitInit();
  world.write("../diary.txt", "Not for agents.\n");

  async function show(args: string[]): Promise<void> {
    console.log(`\n$ asylum ${args.map(shellQuote).join(" ")}`);
    const { code, stdout, stderr } = await world.asylum(args);
    console.log((stdout + stderr).trimEnd());
    if (code !== 0) throw new Error(`asylum ended with status ${code}.`);
  }

  /** The scripted model has Claude run what stands in RUN<<...>>. Returns the conversation's results. */
  async function haveClaudeRun(command: string): Promise<string[]> {
    const model = await startModel(world);
    await show(oneTurn("claude", `RUN<<${command}>>`).slice(2));
    const results = (await model.requests()).at(-1).history.filter((entry: object) =>
      "result" in entry
    );
    await model.end();
    return results.map(({ result }: { result: string }) => result);
  }

  function conclude(isTrue: boolean, claim: string): void {
    if (!isTrue) throw new Error(`The demo expected this, and it is not so: ${claim}`);
    console.log(`\n==> ${claim}`);
  }

  console.log(`A throwaway project in ${world.project}, and a private file beside it.`);
  const [seen = ""] = await haveClaudeRun("sed -i s/Hello/Howdy/ greet.js; cat ../diary.txt");
  await show(["diff"]);
  conclude(world.read("greet.js").includes("Howdy"), "Claude edited the real file.");
  conclude(
    /No such file/.test(seen),
    `It did not find the private one: ${seen.split("\n").at(-1)}`,
  );

  const [earlier] = await haveClaudeRun("echo oops >greet.js");
  conclude(earlier === seen, "In a new sandbox, Claude resumed its conversation.");
  world.write("notes.md", "Mine.\n");
  console.log("\nYou write notes.md.");
  await show(["log"]);
  await show(["undo", "--prompt", "--yes"]);
  conclude(
    world.read("greet.js").includes("Howdy") && world.exists("notes.md"),
    "The second prompt is taken back. The first one's edit and your note stay.",
  );

  await haveClaudeRun("find . -mindepth 1 -delete");
  conclude(
    !world.exists("greet.js") && !world.exists(".git/HEAD"),
    "Claude wiped the project, history and all.",
  );
  await show(["undo", "--yes"]);
  const history = await world.git(["log", "--format=%s"]);
  conclude(
    world.read("greet.js").includes("Howdy") && history === "First\n",
    "The files and the history are back.",
  );
});
