import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Filter } from "../../../../src/bridge/ide/filter.ts";

/** The editor has the project `/app` open as `/link`. */
function connection(mayOpenDiff = true) {
  const moved = (from, to) => (path) =>
    path.startsWith(from) && !path.endsWith(".env") ? path.replace(from, to) : undefined;
  const [inSandbox, inEditor] = [moved("/link/", "/app/"), moved("/app/", "/link/")];
  const filter = new Filter({ inSandbox, inEditor, toChange: inEditor }, () => mayOpenDiff);
  const sandbox = (message) => filter.fromSandbox(JSON.stringify(message));
  const editor = (message) => filter.fromEditor(JSON.stringify(message));
  const call = (name, fields) =>
    sandbox({ id: "a", method: "tools/call", params: { name, arguments: fields } });
  return { sandbox, editor, call };
}

const texts = (...parts) => ({
  content: parts.map((part) => ({ type: "text", text: JSON.stringify(part) })),
});
const diff = (old_file_path, new_file_path = old_file_path) => (
  { old_file_path, new_file_path, new_file_contents: "new", tab_name: "✻ [Claude Code] a.ts ⧉" }
);

Deno.test("what `/ide` does not need is refused, and goes no further", () => {
  const { sandbox, call } = connection();
  const refused = [
    ...["executeCode", "openFile", "saveDocument", "getOpenEditors"].map((name) => call(name, {})),
    call("getDiagnostics", { uri: "file:///app/%2eenv" }),
    call("getDiagnostics", { uri: "https://example.com/app/a.ts" }),
    call("openDiff", diff("/etc/hosts", "/app/a.ts")),
    call("openDiff", diff("/app/a.ts", "/etc/hosts")),
    call("openDiff", { ...diff("/app/a.ts"), tab_name: "notes.md" }),
    call("close_tab", { tab_name: "notes.md" }),
    connection(false).call("openDiff", diff("/app/a.ts")),
    sandbox({ id: "a", method: "resources/read", params: { uri: "file:///app/a.ts" } }),
  ];
  for (const { toEditor, toSandbox } of refused) {
    assert.deepEqual([toEditor, toSandbox.id, toSandbox.error.code], [undefined, "a", -32601]);
  }
  const unnumbered = { method: "tools/call", params: { name: "executeCode" } };
  assert.equal(sandbox(unnumbered).toEditor, undefined);
  assert.equal(sandbox([{ id: 1, ...unnumbered }]).toEditor, undefined);
});

Deno.test("a call goes on with its known fields alone, and the editor's paths", () => {
  const { sandbox, call } = connection();
  const passed = call("openDiff", { ...diff("/app/a.ts"), more: 1 }).toEditor;
  assert.deepEqual(passed.params, { name: "openDiff", arguments: diff("/link/a.ts") });
  const { params } = call("getDiagnostics", { uri: "file:///app/a b/%252e#.ts" }).toEditor;
  assert.equal(params.arguments.uri, "file:///link/a b/%252e%23.ts");
  const connected = sandbox({ method: "ide_connected", params: { pid: 1 } });
  assert.deepEqual(connected.toEditor.params, { pid: Deno.pid });
});

Deno.test("diagnostics of other files are left out, whichever request shares their id", () => {
  const { editor, call } = connection();
  const { id } = call("getDiagnostics", {}).toEditor;
  call("closeAllDiffTabs", {});
  const list = ["/link/a.ts", "/link/.env", "/b/c.ts"].map((path) => ({ uri: `file://${path}` }));
  const result = texts(list, { filePath: "/link/.env" }, { filePath: "/link/b.ts" }, "words");
  const kept = texts([{ uri: "file:///app/a.ts" }], { filePath: "/app/b.ts" });
  assert.deepEqual(editor({ id, result }).toSandbox, { jsonrpc: "2.0", id: "a", result: kept });
  assert.deepEqual(editor({ id, result }), {});
});

Deno.test("the editor's other notices, its requests and its errors' words stay outside", () => {
  const { editor, call } = connection();
  const notice = (method, filePath) =>
    editor({ method, params: { filePath, text: "S" } }).toSandbox;
  assert.equal(notice("at_mentioned", "/link/a.ts").params.filePath, "/app/a.ts");
  assert.equal(notice("at_mentioned", "/link/.env"), undefined);
  assert.equal(notice("diagnostics_changed", "/link/a.ts"), undefined);
  assert.doesNotMatch(JSON.stringify(notice("selection_changed", "/link/.env")), /env|"S"/);
  assert.deepEqual(editor({ id: 7, method: "ping" }), {
    toEditor: { jsonrpc: "2.0", id: 7, result: {} },
  });
  const { id } = call("getDiagnostics", {}).toEditor;
  const { error } = editor({ id, error: { message: "/b/c.ts" } }).toSandbox;
  assert.equal(error.message, "The editor could not do that.");
});

Deno.test("no message makes the filter throw, or passes on another tool", () => {
  const [any, some] = [fc.jsonValue(), (...values) => fc.oneof(fc.constantFrom(...values), any)];
  const tools = ["getDiagnostics", "openDiff", "close_tab", "closeAllDiffTabs"];
  const message = fc.record({
    id: some(1, 2, undefined),
    method: some("tools/call", "initialize", "tools/list", "selection_changed", undefined),
    params: fc.oneof(any, fc.record({ name: some(...tools, "executeCode"), arguments: some({}) })),
    result: any,
  });
  const { sandbox, editor } = connection();
  const holds = fc.property(message, (message) => {
    const { toEditor } = sandbox(message);
    editor(message);
    return toEditor?.method !== "tools/call" || tools.includes(toEditor.params.name);
  });
  fc.assert(holds, { seed: 1, numRuns: 2000 });
});
