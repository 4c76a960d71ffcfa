// Tells the files that hold a refresh token, cookies or a browser's profile. Pure. A refresh token
// works once, so a copy logs one side out, and cookies open every site that the user is logged in to.

const LOGIN_FILE = new RegExp(
  "^(" + [
    "(\\.credentials|gemini-credentials|auth|oauth_creds|google_accounts)\\.json([.~-].*)?",
    ".*oauth[-_]tokens?.*\\.json",
    "Cookies(-journal)?|cookies\\.(txt|sqlite.*)|Login Data.*|Local State|logins\\.json|key4\\.db",
  ].join("|") + ")$",
);
const LOGIN_FOLDER = /^(antigravity.*|.*browser[-_]profiles?|\.mcp-auth|(Local|Session) Storage)$/;
const MARKS_A_PROFILE = ["Local State", "Login Data", "Cookies", "cookies.sqlite"];

/** Code and prose speak of tokens without holding one. */
const CODE_OR_PROSE = /\.(mdx?|rst|html|[cm]?[jt]sx?|map|pyi?|rb|go|rs|java|php|(ba|z)?sh)$/;

/** Claude's, Google's and GitHub's. */
const REFRESH_TOKEN = /sk-ant-ort\d\d-[\w-]{40}|\b1\/\/0[\w-]{40}|\bghr_\w{36}/;
const IN_DATA = new RegExp(
  [
    `refresh[_-]?token\\\\?["']?[ \\t]{0,9}[:=][ \\t]{0,9}\\\\?["'][\\w./+=~|-]{1,4096}\\\\?["']`,
    "refresh[_-]?token[ \\t]{0,9}[:=][ \\t]{0,9}(?!null|true|false|string)[\\w./+=~|-]{4,4096}\\r?$",
    `"refresh":\\s{0,9}"[\\w./+=~|-]{16}`,
    `^# (Netscape )?HTTP Cookie File|"httpOnly":\\s{0,9}(true|false)`,
  ].join("|"),
  "im",
);

/** By the names in `path` alone. */
export function isLoginPath(path: string): boolean {
  const names = path.split("/");
  return LOGIN_FILE.test(names.at(-1)!) || names.some((name) => LOGIN_FOLDER.test(name));
}

export function isBrowserProfile(entries: Deno.DirEntry[]): boolean {
  return entries.some(({ name, isDirectory }) => !isDirectory && MARKS_A_PROFILE.includes(name));
}

export function holdsLogin(name: string, text: string): boolean {
  const isData = !CODE_OR_PROSE.test(name) && !text.startsWith("#!");
  return REFRESH_TOKEN.test(text) || isData && IN_DATA.test(text);
}

/** For one entry of a settings file. `$NAME` only refers to a token. */
export function isRefreshToken(keys: string[], value: unknown): boolean {
  if (typeof value !== "string") return false;
  return REFRESH_TOKEN.test(value) ||
    /refresh[_-]?token$/i.test(keys.at(-1)!) && /^[^$]/.test(value);
}
