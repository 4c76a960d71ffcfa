// A stand-in for an editor window with Claude Code's extension: its lock file and its MCP server.

import { join } from "node:path";

const TOOLS = ["getDiagnostics", "openDiff", "close_tab", "executeCode", "openFile"];

/** It has `folders` open, and a finding in each of `faulty`. `received` is all that it was sent. */
export function openEditor(home, folders, { name = "Stand-in", faulty = [], lock = {} } = {}) {
  const [token, sockets, received] = [crypto.randomUUID(), new Set(), []];
  const texts = (...parts) => ({ content: parts.map((text) => ({ type: "text", text })) });
  const range = { start: { line: 0, character: 0 }, end: { line: 0, character: 1 } };

  function resultOf({ method, params }) {
    if (method === "initialize") {
      const [capabilities, serverInfo] = [{ tools: {}, resources: {} }, { name, version: "1" }];
      return { protocolVersion: params.protocolVersion, capabilities, serverInfo };
    }
    if (method === "tools/list") {
      return { tools: TOOLS.map((name) => ({ name, inputSchema: { type: "object" } })) };
    }
    if (params?.name === "openDiff") return texts("FILE_SAVED", params.arguments.new_file_contents);
    if (params?.name !== "getDiagnostics") return texts("DONE");
    const diagnostics = [{ message: "A fault", severity: "Error", range }];
    return texts(JSON.stringify(faulty.map((path) => ({ uri: `file://${path}`, diagnostics }))));
  }

  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    if (request.headers.get("x-claude-code-ide-authorization") !== token) {
      return new Response(null, { status: 401 });
    }
    const { socket, response } = Deno.upgradeWebSocket(request, { protocol: "mcp" });
    socket.onopen = () => sockets.add(socket);
    socket.onclose = () => sockets.delete(socket);
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      received.push(message);
      if (message.id === undefined || !message.method) return;
      socket.send(JSON.stringify({ jsonrpc: "2.0", id: message.id, result: resultOf(message) }));
    };
    return response;
  });

  const { port } = server.addr;
  const path = join(home, `.claude/ide/${port}.lock`);
  const fields = { workspaceFolders: folders, ideName: name, transport: "ws", authToken: token };
  Deno.mkdirSync(join(path, ".."), { recursive: true });
  Deno.writeTextFileSync(path, JSON.stringify({ pid: Deno.pid, ...fields, ...lock }));

  /** Leaves the lock file behind. */
  async function crash() {
    for (const socket of sockets) socket.close();
    await server.shutdown();
  }
  let closed;
  const close = () => closed ??= Deno.remove(path).then(crash);
  const notify = (method, params) =>
    sockets.forEach((socket) => socket.send(JSON.stringify({ jsonrpc: "2.0", method, params })));
  return {
    port,
    token,
    received,
    connections: () => sockets.size,
    notify,
    select(filePath, text) {
      const selection = { start: range.start, end: { line: 0, character: text.length } };
      notify("selection_changed", { text, filePath, fileUrl: `file://${filePath}`, selection });
    },
    crash: () => closed ??= crash(),
    close,
    [Symbol.asyncDispose]: close,
  };
}
