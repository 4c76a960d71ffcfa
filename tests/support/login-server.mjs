// A company's proxy, behind which stand-ins for Anthropic, OpenAI, Google and GitHub let a user log
// in. It connects to nothing else. Its arguments are a certificate, its key, and the GitHub token.

import { createServer as createProxy } from "node:http";
import { createServer as createSite } from "node:https";
import process from "node:process";
import { text } from "node:stream/consumers";

const [cert, key, githubToken] = process.argv.slice(-3);
const CONSOLE_KEY = `sk-ant-api03-dummy${"0".repeat(40)}`;
const COMMIT = "1".repeat(40);

const part = (data) => btoa(JSON.stringify(data)).replaceAll("=", "");
const jwt = (claims) => `${part({ alg: "none" })}.${part(claims)}.c2ln`;

/** For the code `good`, and for `console`, which stands for an account that gets an API key. */
const TOKENS = {
  "platform.claude.com/v1/oauth/token": {
    access_token: "sk-ant-oat01-dummy",
    refresh_token: "sk-ant-ort01-dummy",
    expires_in: 36000,
    scope: "user:inference user:profile",
  },
  "oauth2.googleapis.com/token": { access_token: "ya29.dummy", refresh_token: "1//dummy" },
  "auth.openai.com/oauth/token": {
    access_token: jwt({ exp: 4e9 }),
    refresh_token: "rt_dummy",
    id_token: jwt({ "https://api.openai.com/auth": { chatgpt_account_id: "account" } }),
  },
};

/** As if the user had entered the code at once. */
const DEVICE_LOGIN = {
  "github.com/login/device/code": {
    device_code: "device",
    user_code: "ABCD-1234",
    verification_uri: "https://github.com/login/device",
    interval: 1,
    expires_in: 900,
  },
  "github.com/login/oauth/access_token": { access_token: githubToken, token_type: "bearer" },
};

/** For the token alone. */
const GITHUB = {
  "api.github.com/": {},
  "api.github.com/graphql": { data: { viewer: { login: "octo" } } },
  "api.github.com/user": { login: "octo" },
  "github.com/octo/private.git/info/refs": `${COMMIT}\trefs/heads/main\n`,
  "github.com/octo/private.git/HEAD": "ref: refs/heads/main\n",
};

function answer(place, authorization = "", body) {
  if (place.endsWith("/create_api_key")) return [200, { raw_key: CONSOLE_KEY }];
  if (DEVICE_LOGIN[place]) return [200, DEVICE_LOGIN[place]];
  if (TOKENS[place] && /\bcode\W+console\b/.test(body)) {
    return [200, { ...TOKENS[place], scope: "org:create_api_key user:profile" }];
  }
  if (TOKENS[place]) return /\bcode\W+good\b/.test(body) ? [200, TOKENS[place]] : [400, {}];
  if (!GITHUB[place]) return [404, {}];
  const [scheme, value] = authorization.split(" ");
  const token = scheme === "Basic" ? atob(value).split(":")[1] : value;
  return token === githubToken ? [200, GITHUB[place]] : [401, { message: "Bad credentials" }];
}

const site = createSite({ cert, key }, async (request, response) => {
  const { headers: { host, authorization }, url } = request;
  const [status, data] = answer(host + url.split("?")[0], authorization, await text(request));
  response.writeHead(status, {
    "Content-Type": typeof data === "string" ? "text/plain" : "application/json",
    "WWW-Authenticate": 'Basic realm="GitHub"',
    "X-OAuth-Scopes": "repo, read:org",
  }).end(typeof data === "string" ? data : JSON.stringify(data));
});

createProxy((_, response) => response.writeHead(403).end()).on("connect", (_, socket) => {
  socket.on("error", () => socket.destroy()).write("HTTP/1.1 200 OK\r\n\r\n");
  site.emit("connection", socket);
}).listen(3128, () => console.log("LISTENING"));
