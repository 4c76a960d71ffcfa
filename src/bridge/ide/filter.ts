// What passes between the sandbox and the editor's MCP server, which can run code and open any file
// on the host. Each of the sandbox's messages is built anew from the fields that are named here.

import * as v from "valibot";
import { attempt } from "../../host/errors.ts";
import { parseJson } from "../../host/state.ts";
import type { SharedFiles } from "./files.ts";

/** Claude never cancels a diff that was answered in the terminal, so the oldest is forgotten. */
const MOST_UNANSWERED = 64;
const NOT_OFFERED = -32601;

const Word = v.pipe(v.string(), v.maxLength(300));
const Id = v.union([Word, v.number()]);
const Message = v.object({
  id: v.optional(Id),
  method: v.optional(Word),
  params: v.optional(v.unknown()),
  result: v.optional(v.unknown()),
});

const Initialize = v.object({
  protocolVersion: Word,
  clientInfo: v.object({ name: Word, version: Word }),
});

/** An editor closes whichever tab has the name, so it must be one that Claude would give. */
const TabName = v.pipe(Word, v.includes("[Claude Code]"), v.regex(/^[^/\\\p{Cc}]*$/u));

const Call = v.variant("name", [
  v.object({
    name: v.literal("getDiagnostics"),
    arguments: v.optional(v.object({ uri: v.optional(v.string()) }), {}),
  }),
  v.object({
    name: v.literal("openDiff"),
    arguments: v.object({
      old_file_path: v.string(),
      new_file_path: v.string(),
      new_file_contents: v.string(),
      tab_name: TabName,
    }),
  }),
  v.object({ name: v.literal("close_tab"), arguments: v.object({ tab_name: TabName }) }),
  v.object({ name: v.literal("closeAllDiffTabs"), arguments: v.optional(v.object({}), {}) }),
]);

const TOOLS: string[] = Call.options.map(({ entries }) => entries.name.literal);

const Tools = v.object({ tools: v.array(v.looseObject({ name: v.string() })) });
const Texts = v.object({
  content: v.array(v.object({ type: v.literal("text"), text: v.string() })),
  isError: v.optional(v.literal(false)),
});
const OfFile = v.looseObject({ filePath: v.string() });

const START = { line: 0, character: 0 };
/** Without it Claude would keep the selection before, and send that with the next prompt. */
const NO_SELECTION = { text: "", selection: { start: START, end: START } };

/** A request that may go on. `answer` gives what the sandbox gets of its result, if anything. */
interface Passed {
  params: object;
  answer(result: unknown): unknown;
}

export interface Routed {
  toEditor?: object;
  toSandbox?: object;
}

/** For one connection. */
export class Filter {
  private unanswered = new Map<number, { id: string | number; answer: Passed["answer"] }>();
  private lastId = 0;

  constructor(private files: SharedFiles, private mayOpenDiff: () => boolean) {}

  fromSandbox(text: string): Routed {
    const { id, method, params } = parse(Message, parseJson(text)) ?? {};
    if (method === undefined) return {};
    if (id === undefined) return { toEditor: noticeFor(method) };
    const passed = this.pass(method, params);
    if (typeof passed === "string") return { toSandbox: failure(id, passed) };
    // Our own ids, or the sandbox could have one request's result judged as another's.
    this.unanswered.set(++this.lastId, { id, answer: passed.answer });
    if (this.unanswered.size > MOST_UNANSWERED) {
      this.unanswered.delete(Math.min(...this.unanswered.keys()));
    }
    return { toEditor: rpc({ id: this.lastId, method, params: passed.params }) };
  }

  fromEditor(text: string): Routed {
    const { id, method, params, result } = parse(Message, parseJson(text)) ?? {};
    if (id === undefined) return { toSandbox: this.notice(method, params) };
    if (method === "ping") return { toEditor: rpc({ id, result: {} }) };
    if (method !== undefined) return { toEditor: failure(id, "Method not found") };
    const request = this.unanswered.get(Number(id));
    if (!request) return {};
    this.unanswered.delete(Number(id));
    const answer = result === undefined ? undefined : request.answer(result);
    // The editor's own words for a failure may name any file.
    if (!answer) return { toSandbox: failure(request.id, "The editor could not do that.") };
    return { toSandbox: rpc({ id: request.id, result: answer }) };
  }

  /** A string says why not. */
  private pass(method: string, params: unknown): Passed | string {
    if (method === "ping") return { params: {}, answer: () => ({}) };
    if (method === "tools/list") return { params: {}, answer: offeredTools };
    const client = method === "initialize" && parse(Initialize, params);
    if (client) return { params: { ...client, capabilities: {} }, answer: offeredServer };
    const call = method === "tools/call" && parse(Call, params);
    return call ? this.passCall(call) : "asylum does not pass that on to the editor.";
  }

  private passCall(call: v.InferOutput<typeof Call>): Passed | string {
    const { files } = this;
    const refusal = "asylum passes on to the editor only the project's files that the sandbox";
    const passed = (fields: object, answer = (result: unknown) => parse(Texts, result)) => (
      { params: { name: call.name, arguments: { ...call.arguments, ...fields } }, answer }
    );
    if (call.name === "getDiagnostics") {
      const answer = (result: unknown) => visibleDiagnostics(result, files);
      if (!call.arguments.uri) return passed({}, answer);
      const path = files.inEditor(pathOf(call.arguments.uri));
      return path ? passed({ uri: uriOf(path) }, answer) : `${refusal} can read.`;
    }
    if (call.name !== "openDiff") return passed({});
    const old_file_path = files.toChange(call.arguments.old_file_path);
    const new_file_path = files.toChange(call.arguments.new_file_path);
    if (!old_file_path || !new_file_path) return `${refusal} can change.`;
    return this.mayOpenDiff() ? passed({ old_file_path, new_file_path }) : "Too many diffs.";
  }

  private notice(method: string | undefined, params: unknown): object | undefined {
    if (method !== "selection_changed" && method !== "at_mentioned") return undefined;
    const about = parse(OfFile, params);
    const filePath = about && this.files.inSandbox(about.filePath);
    if (filePath) return rpc({ method, params: { ...about, filePath, fileUrl: undefined } });
    return method === "selection_changed" ? rpc({ method, params: NO_SELECTION }) : undefined;
  }
}

function noticeFor(method: string): object | undefined {
  if (method === "notifications/initialized") return rpc({ method });
  // Claude's own pid would name some other process on the host, where asylum stands in its place.
  return method === "ide_connected" ? rpc({ method, params: { pid: Deno.pid } }) : undefined;
}

function offeredServer(result: unknown): object | undefined {
  const server = parse(v.object({ protocolVersion: v.string(), serverInfo: v.unknown() }), result);
  return server && { ...server, capabilities: { tools: {} } };
}

function offeredTools(result: unknown): object {
  return { tools: parse(Tools, result)?.tools.filter(({ name }) => TOOLS.includes(name)) ?? [] };
}

/** VS Code sends one text with a list of files, and Neovim a text for each finding. */
function visibleDiagnostics(result: unknown, files: SharedFiles) {
  function visible(entry: unknown): object[] {
    if (v.is(v.looseObject({ uri: v.string() }), entry)) {
      const path = files.inSandbox(pathOf(entry.uri));
      return path ? [{ ...entry, uri: `file://${path}` }] : [];
    }
    const filePath = v.is(OfFile, entry) && files.inSandbox(entry.filePath);
    return filePath ? [{ ...entry, filePath }] : [];
  }
  const content = parse(Texts, result)?.content.flatMap(({ type, text }) => {
    const found = parseJson(text);
    const kept = Array.isArray(found) ? [found.flatMap(visible)] : visible(found);
    return kept.map((part) => ({ type, text: JSON.stringify(part) }));
  });
  return content && { content };
}

/** Claude and VS Code leave most of a path unescaped, so a `%` may be meant as it stands. */
function pathOf(uri: string): string {
  const path = uri.replace(/^file:\/\//, "");
  return attempt(() => decodeURIComponent(path)) ?? path;
}

/** Escapes only what would have the editor read another path than the one that was checked. */
function uriOf(path: string): string {
  return `file://${path.replace(/[%?#]/g, encodeURIComponent)}`;
}

function parse<Schema extends v.GenericSchema>(schema: Schema, data: unknown) {
  const { success, output } = v.safeParse(schema, data, { abortEarly: true });
  return success ? output : undefined;
}

function rpc(fields: object): object {
  return { jsonrpc: "2.0", ...fields };
}

function failure(id: string | number, message: string): object {
  return rpc({ id, error: { code: NOT_OFFERED, message } });
}
