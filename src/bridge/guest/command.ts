// The guest travels in its command line, so that it is of the launcher's release and needs no file.

import lines from "../ide/lines.mjs" with { type: "text" };
import server from "../ide/server.mjs" with { type: "text" };
import websocket from "../ide/websocket.mjs" with { type: "text" };
import stream from "../wire/stream.mjs" with { type: "text" };
import yamux from "../wire/yamux.mjs" with { type: "text" };
import listeners from "./listeners.mjs" with { type: "text" };
import main from "./main.mjs" with { type: "text" };
import sockets from "./sockets.mjs" with { type: "text" };

const MODULES: Record<string, string> = {
  stream,
  yamux,
  listeners,
  sockets,
  server,
  lines,
  websocket,
};

/** Runs the sandbox's end of the bridge, which takes requests on a Unix socket. */
export function guestCommand(socket: string): string[] {
  // Not the project's Node, which may be much older.
  return ["/usr/local/bin/node", "--input-type=module", "-e", linked(main), socket];
}

/** With each of our modules that it imports as a `data:` address. */
function linked(source: string): string {
  return source.replace(/^(import .* from )"\..*\/(\w+)\.mjs";$/gm, (_, start, name) => {
    const text = new TextEncoder().encode(linked(MODULES[name]!)).toBase64();
    return `${start}"data:text/javascript;base64,${text}";`;
  });
}
