// Stands in for the vendors' sites, under their own names. It connects to nothing but itself.
//
// Port 443 is HTTPS and port 80 plain. Port 3128 is a company's proxy that leads to those two,
// whatever name it is asked for. handlers.mjs may answer a request first, by returning true.

import { Buffer } from "node:buffer";
import { execFile, execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request as ask } from "node:http";
import { createServer as createSecureServer } from "node:https";
import process from "node:process";
import { buffer } from "node:stream/consumers";
import { createSecureContext } from "node:tls";
import { gzipSync } from "node:zlib";
import handlers from "./handlers.mjs";
import "./model-server.mjs";

const [MODEL_PORT, , GITHUB_TOKEN] = process.argv.slice(2);
const seen = [];

/** `destination` is the name that the client connected to, whatever its Host header says. */
function note({ socket, url, method, headers }) {
  const destination = socket.servername || URL.parse(url)?.hostname || socket.destination || null;
  const path = url.replace(/^http:\/\/[^/]*/, "");
  seen.push({ destination, method, path, headers });
  return { destination, url: new URL(`http://upstream${path}`) };
}

const PATHS = {
  "/seen": (_, response) => response.end(JSON.stringify(seen.splice(0).slice(0, -1))),
  "/hello": (_, response) => response.end("hello\n"),
  "/upload": (request, response) => request.resume().on("end", () => response.end("x")),
  "/redirect": (_, response, url) =>
    response.writeHead(307, { location: url.searchParams.get("to") }).end(),
  "/quote": ({ headers }, response) =>
    response.writeHead(403, { "content-encoding": "gzip", "x-got": headers.authorization })
      .end(gzipSync(`suspended: ${headers.authorization.split(" ")[1]}`)),
  "/early": (request, response) => request.resume() && response.writeHead(413).end(),
  // It never ends, so a client that sees its first part was not kept waiting.
  "/stream": (_, response) => response.write("first\n"),
};

async function github(request, response, url) {
  const [scheme, word = ""] = request.headers.authorization?.split(" ") ?? [];
  const isGit = url.pathname.includes(".git/");
  const token = !isGit ? word : scheme === "Basic" && atob(word).split(":")[1];
  if (token !== GITHUB_TOKEN) {
    response.writeHead(401, { "www-authenticate": 'Basic realm="GitHub"' });
    return response.end('{"message":"Bad credentials"}');
  }
  if (!isGit) {
    response.writeHead(200, {
      "content-type": "application/json",
      "x-oauth-scopes": "repo, read:org",
    });
    return response.end(JSON.stringify({ login: "tester", data: { viewer: { login: "tester" } } }));
  }
  const env = {
    ...{ GIT_PROJECT_ROOT: "/tmp/git", GIT_HTTP_EXPORT_ALL: "1", REMOTE_USER: "tester" },
    ...{
      REQUEST_METHOD: request.method,
      PATH_INFO: url.pathname,
      QUERY_STRING: url.search.slice(1),
    },
    CONTENT_TYPE: request.headers["content-type"] ?? "",
    HTTP_CONTENT_ENCODING: request.headers["content-encoding"] ?? "",
  };
  const options = { env, encoding: "buffer" };
  execFile("/usr/bin/git", ["http-backend"], options, (_error, output) => {
    const end = output.indexOf("\r\n\r\n");
    const headers = `${output.subarray(0, end)}`.split("\r\n").flatMap((line) => line.split(": "));
    response.writeHead(200, headers).end(output.subarray(end + 4));
  }).stdin.end(await buffer(request));
}

async function serve(request, response) {
  const { destination, url } = note(request);
  if (await handlers(request, response, { destination, url })) return;
  if (PATHS[url.pathname]) return PATHS[url.pathname](request, response, url);
  if (/(^|\.)github\.com$/.test(destination)) return github(request, response, url);
  const { method, headers } = request;
  request.pipe(
    ask({ port: MODEL_PORT, host: "127.0.0.1", path: url.pathname, method, headers }, (answer) => {
      answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    }),
  );
}

/** At /echo, a WebSocket that echoes short texts. */
async function upgrade(request, socket) {
  socket.on("error", () => {});
  if (note(request).url.pathname !== "/echo") {
    return socket.end("HTTP/1.1 426 No\r\nContent-Length: 0\r\n\r\n");
  }
  const key = `${request.headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
  const accept = Buffer.from(await crypto.subtle.digest("SHA-1", Buffer.from(key)));
  socket.write(
    "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n" +
      `Sec-WebSocket-Accept: ${accept.toString("base64")}\r\n\r\n`,
  );
  socket.on("data", (frame) => {
    if (frame[0] !== 0x81) return socket.end(Buffer.of(0x88, 0));
    const text = frame.subarray(6).map((byte, at) => byte ^ frame[2 + at % 4]);
    socket.write(Buffer.concat([Buffer.of(0x81, text.length), text]));
  });
}

const pair = (name) => ({
  cert: readFileSync(new URL(`${name}.pem`, import.meta.url)),
  key: readFileSync(new URL(`${name}.key`, import.meta.url)),
});
const untrusted = createSecureContext(pair("untrusted"));
const SNICallback = (name, done) => done(null, name === "untrusted.test" ? untrusted : undefined);
const secure = createSecureServer({ ...pair("trusted"), SNICallback }, serve);
const plain = createServer(serve);
const proxy = createServer(serve).on("connect", ({ url }, client) => {
  const [destination, port] = url.split(":");
  client.on("error", () => {}).write("HTTP/1.1 200 OK\r\n\r\n");
  (port === "443" ? secure : plain).emit("connection", Object.assign(client, { destination }));
});

execFileSync("git", ["init", "-q", "--bare", "-b", "main", "/tmp/git/tester/repo.git"]);
for (const [port, server] of Object.entries({ 443: secure, 80: plain, 3128: proxy })) {
  await once(server.on("upgrade", upgrade).listen(port), "listening");
}
console.log("UPSTREAM READY");
