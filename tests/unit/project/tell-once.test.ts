import assert from "node:assert/strict";
import { tellOnce } from "../../../src/project/tell-once.ts";
import { projectWith } from "../../support/config.ts";

Deno.test("a checkout and its branch sandboxes hear each notice once between them", async () => {
  using place = await projectWith();
  const { project } = place;
  const branch = (name) => ({ ...project, id: name, branch: { name, of: project } });
  const said = [];
  const host = { terminal: { warnOnce: (text) => said.push(text) } };
  const tell = (to, text) => tellOnce(host, to, "topic", text);

  for (let launch = 0; launch < 2; launch++) {
    tell(project, "here");
    tell(branch("a"), "there");
    tell(branch("b"), "there");
    tell(branch("c"), "");
  }
  assert.deepEqual(said, ["here", "there"]);
  tell(project, "");
  tell(project, "here");
  assert.deepEqual(said, ["here", "there", "here"]);
});
