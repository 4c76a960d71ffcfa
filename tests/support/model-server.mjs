// A scripted model that speaks the APIs of Claude Code, Gemini CLI and Codex.
//
//   node model-server.mjs PORT [ADDRESS]
//
// A prompt that holds RUN<<command>> gets one shell call of that command, and one that holds
// CALL<<{"name":…,"args":…}>> one call of that tool. Anything else, and the call's result, gets
// ANSWER. GET /requests takes the list of what was asked so far.

import { createServer } from "node:http";
import { argv } from "node:process";
import { text } from "node:stream/consumers";

const ANSWER = "SCRIPTED_ANSWER";
const newId = () => crypto.randomUUID().replaceAll("-", "");
const asParts = (content) => typeof content === "string" ? [{ text: content }] : content ?? [];

// Each API has a `history` of { prompt }, { answer } and { result } entries, a test of whether
// the request `offersShell`, the `shell` tool's call, and a `reply`: an object for JSON, or an array
// of events to stream.
const APIS = {
  "/v1/messages": {
    history: ({ messages }) =>
      messages.filter(({ role }) => role !== "system").flatMap(({ role, content }) =>
        asParts(content).flatMap((part) => {
          if (part.type === "tool_result") return { result: part.content };
          return part.text ? { [role === "user" ? "prompt" : "answer"]: part.text } : [];
        })
      ),
    offersShell: ({ tools = [] }) => tools.some(({ name }) => name === "Bash"),
    shell: (command) => ({ name: "Bash", args: { command } }),
    reply(tool, { model, stream }) {
      const usage = { input_tokens: 1, output_tokens: 1 };
      const stop_reason = tool ? "tool_use" : "end_turn";
      const message = { id: `msg_${newId()}`, type: "message", role: "assistant", model, usage };
      const call = { type: "tool_use", id: `toolu_${newId()}`, name: tool?.name };
      if (!stream) {
        const block = tool ? { ...call, input: tool.args } : { type: "text", text: ANSWER };
        return { ...message, stop_reason, content: [block] };
      }
      const [content_block, delta] = tool
        ? [{ ...call, input: {} }, {
          type: "input_json_delta",
          partial_json: JSON.stringify(tool.args),
        }]
        : [{ type: "text", text: "" }, { type: "text_delta", text: ANSWER }];
      return [
        { type: "message_start", message: { ...message, content: [] } },
        { type: "content_block_start", index: 0, content_block },
        { type: "content_block_delta", index: 0, delta },
        { type: "content_block_stop", index: 0 },
        { type: "message_delta", delta: { stop_reason }, usage },
        { type: "message_stop" },
      ];
    },
  },

  "enerateContent": {
    history: ({ contents }) =>
      contents.flatMap(({ role, parts }) =>
        parts.flatMap((part) => {
          if (part.functionResponse) return { result: part.functionResponse.response };
          return part.text ? { [role === "model" ? "answer" : "prompt"]: part.text } : [];
        })
      ),
    offersShell: ({ tools = [] }) => JSON.stringify(tools).includes('"run_shell_command"'),
    shell: (command) => ({ name: "run_shell_command", args: { command } }),
    reply(tool, { generationConfig }, path) {
      // Gemini also asks which model to use and who speaks next, and wants JSON for those.
      const aside = generationConfig?.responseMimeType === "application/json" && JSON.stringify({
        reasoning: "scripted",
        complexity_reasoning: "scripted",
        complexity_score: 1,
        model_choice: "flash",
        next_speaker: "user",
      });
      const part = tool ? { functionCall: tool } : { text: aside || ANSWER };
      const candidates = [{ content: { role: "model", parts: [part] }, finishReason: "STOP" }];
      return path.includes(":stream") ? [{ candidates }] : { candidates };
    },
  },

  "/responses": {
    history: ({ input }) =>
      input.flatMap(({ type, role, content, output }) => {
        if (type?.endsWith("_call_output")) return { result: output };
        const kind = { user: "prompt", assistant: "answer" }[role];
        return asParts(content).flatMap((part) => kind && part.text ? { [kind]: part.text } : []);
      }),
    // The request for a conversation's title quotes the prompt, and names a format.
    offersShell: (body) => !body.text?.format,
    shell: (cmd) => ({ name: "exec_command", args: { cmd } }),
    reply(tool) {
      const response = { id: `resp_${newId()}` };
      const item = tool
        ? {
          type: "function_call",
          call_id: `call_${newId()}`,
          namespace: tool.namespace,
          name: tool.name,
          arguments: JSON.stringify(tool.args),
        }
        : {
          type: "message",
          id: `msg_${newId()}`,
          role: "assistant",
          content: [{ type: "output_text", text: ANSWER }],
        };
      return [
        { type: "response.created", response },
        { type: "response.output_item.done", item },
        { type: "response.completed", response },
      ];
    },
  },
};

/** The call in the prompts that nothing has answered yet. */
function awaitedCall(api, history) {
  const unanswered = history.slice(history.findLastIndex((entry) => !entry.prompt) + 1);
  const [, kind, text] =
    unanswered.flatMap(({ prompt }) => [...prompt.matchAll(/(RUN|CALL)<<(.*?)>>/gs)]).at(-1) ?? [];
  return kind && (kind === "RUN" ? api.shell(text) : JSON.parse(text));
}

const requests = [];

function answer(path, raw) {
  if (path === "/requests") return { requests: requests.splice(0) };
  const api = Object.entries(APIS).find(([ending]) => path.endsWith(ending))?.[1];
  // What is left are greetings and counts of tokens.
  if (!api || !raw) return { input_tokens: 1, totalTokens: 1 };
  const body = JSON.parse(raw);
  const history = api.history(body);
  requests.push({ history, raw });
  return api.reply(api.offersShell(body) ? awaitedCall(api, history) : undefined, body, path);
}

const server = createServer(async (request, response) => {
  const reply = answer(request.url.split("?")[0], await text(request));
  const isStream = Array.isArray(reply);
  response.writeHead(200, { "content-type": isStream ? "text/event-stream" : "application/json" });
  const event = (data) =>
    `${data.type ? `event: ${data.type}\n` : ""}data: ${JSON.stringify(data)}\n\n`;
  response.end(isStream ? reply.map(event).join("") : JSON.stringify(reply));
});
// Codex tries a WebSocket first, and falls back at once on this status.
server.on("upgrade", (_request, socket) => socket.end("HTTP/1.1 426 Upgrade Required\r\n\r\n"));
server.listen(Number(argv[2]), argv[3] ?? "127.0.0.1", () => console.log("LISTENING"));
