// Takes the agents' and GitHub's keys out of settings and other files. Pure. Other services' keys
// stay, as the MCP servers that they are for would not work without them.

import { attempt } from "../host/errors.ts";
import { bytesOf } from "../host/text.ts";
import { pick } from "./agent.ts";
import { type EntryTest, parseSettings, settingsText, withoutEntries } from "./settings-file.ts";

/** What stands in a text where a key was. */
const REMOVED = "REMOVED_BY_ASYLUM";

const NAME = "(?:(?:ANTHROPIC|CLAUDE|OPENAI|CODEX|GEMINI|GITHUB|GH)_(?:[A-Z_]{0,40}_)?" +
  "(?:API_KEY|TOKEN|PAT)|GOOGLE_(?:API_KEY|CLOUD_ACCESS_TOKEN)|AWS_BEARER_TOKEN_BEDROCK)";
export const KEY_VARIABLE = new RegExp(`(?:^|_)${NAME}$`, "i");

/** With a digit, which tells it from an example's `your-api-key`. */
const VALUE = "(?=[\\w.+/=-]{0,200}\\d)[\\w.+/=-]";
const ASSIGNED = new RegExp(`(${NAME}(?:=|["']? {0,9}[=:] {0,9}["']))(?![./])${VALUE}{8,}`, "g");
/** In JSON, a line begins after `\n`. */
const SHAPED = new RegExp(
  `(?<=^|\\\\[nt]|[^\\w+-])(?=[\\w.-]{0,200}\\d)(?:${
    [
      "sk-ant-[a-z]{3,5}\\d\\d-[\\w-]{20,}|sk-(?:proj|svcacct|admin)-[\\w-]{20,}|sk-[A-Za-z0-9]{32,}",
      "AIza[\\w-]{35}|ya29\\.[\\w.-]{20,}|gh[pousr]_[A-Za-z0-9]{30,}|github_pat_\\w{30,}",
    ].join("|")
  })`,
  "g",
);

const KEY_SETTINGS = [
  "primaryApiKey",
  "customApiKeyResponses",
  "apiKeyHelper",
  "experimental_bearer_token",
];
/** Claude logs in to a gateway or to Bedrock with these. */
const CLAUDES_OWN = /^env\.(ANTHROPIC_CUSTOM_HEADERS|AWS_SECRET_ACCESS_KEY|AWS_SESSION_TOKEN)$/;
/** With these, Claude would go round the broker, or not trust it. */
const BYPASSES_BROKER = /^env\.((https?|all|no)_proxy|NODE_EXTRA_CA_CERTS|SSL_CERT_FILE)$/i;
const AUTHENTICATES = /auth|key|token|secret|cookie/i;

/** `known` are the values of keys, which may be of no shape that tells them. */
function replaceKeys(text: string, known: string[], by: (key: string) => string): string {
  return known.reduce((rest, key) => rest.replaceAll(key, by), text).replace(SHAPED, by);
}

/** Keeps its length, since an agent may have noted how far into the file it has read. */
export function conversationWithoutKeys(text: string, known: string[]): string {
  return replaceKeys(text, known, ({ length }) => REMOVED.padEnd(length, "_").slice(0, length));
}

/** Tells the entries of `settings` that hold a key, or a command that prints one. */
export function keyEntries(settings: unknown): EntryTest {
  return (keys, value) => {
    const [name = "", table = ""] = keys.toReversed();
    const ofProvider = keys.includes("model_providers");
    if (KEY_SETTINGS.includes(name) || name === "auth" && keys.at(-3) === "model_providers") {
      return true;
    }
    // The agent fills in a `$NAME` itself, and gets the placeholder.
    if (typeof value !== "string" || /^(\w+ )?(\$\w+|\$\{\w+(:-)?\})?$/.test(value)) return false;
    if (KEY_VARIABLE.test(name) || CLAUDES_OWN.test(keys.join("."))) return true;
    if (!/^((http_)?headers|query_params)$/.test(table) || !AUTHENTICATES.test(name)) return false;
    const server = pick(settings, ...keys.slice(0, -2));
    const url = URL.parse(`${pick(server, "url") ?? pick(server, "httpUrl")}`);
    return ofProvider || /(^|\.)github(copilot)?\.com$/.test(url?.hostname ?? "");
  };
}

/** `removed` says what is gone, for the user. There are no `bytes` if the whole file is. */
export function fileWithoutKeys(
  path: string,
  bytes: Uint8Array,
  known: string[],
  isSettings: boolean,
): { bytes?: Uint8Array; removed: string[] } {
  const clean = (text: string) =>
    replaceKeys(text, known, () => REMOVED).replace(ASSIGNED, `$1${REMOVED}`);
  const original = utf8(bytes);
  if (original === undefined) {
    const text = new TextDecoder().decode(bytes);
    return !isSettings && clean(text) === text ? { bytes, removed: [] } : { removed: [path] };
  }
  const data = parseSettings(path, original);
  // A key in settings that cannot be read, or in a `.env`, may go by any name.
  if (isSettings && data === undefined) return { removed: [path] };
  const isKey = keyEntries(data);
  const { kept, dropped } = withoutEntries(
    data,
    (keys, value) =>
      isKey(keys, value) || BYPASSES_BROKER.test(keys.join(".")) ||
      typeof value === "string" && [REMOVED, `Bearer ${REMOVED}`].includes(clean(value)),
  );
  // Written anew, settings lose their comments, and any old key in one.
  const text = dropped.length > 0 || isSettings ? settingsText(path, kept) : original;
  const cleaned = clean(text);
  const removed = dropped.map(({ keys }) => keys.join("."))
    // Only the ends of keys, which Claude keeps for itself.
    .filter((entry) => entry !== "customApiKeyResponses")
    .map((entry) => `${entry} in ${path}`);
  return {
    bytes: bytesOf(cleaned),
    removed: cleaned === text ? removed : [...removed, `a key in ${path}`],
  };
}

/** Undefined for what is not text. */
export function utf8(bytes: Uint8Array): string | undefined {
  return attempt(() => new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes));
}
