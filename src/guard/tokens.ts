// Hides what looks like a credential, in a listing that may end up in a log or a bug report.

// No space and nothing that a shell obeys, so that a command cannot pass for a token.
const TOKEN = String.raw`[\w%+=~.-]+`;
const SECRET_NAME = "(?:token|password|passwd|pass|secret|api[_-]?key)";

const AFTER = [
  new RegExp(`(https?://)${TOKEN}(?::${TOKEN})?(?=@)`, "gi"),
  new RegExp(`(://${TOKEN}:)${TOKEN}(?=@)`, "g"),
  /(\b(?:bearer|basic|token) +)[\w+/=~.-]{8,}/gi,
  new RegExp(`(${SECRET_NAME}(?:=|: *)["']?)${TOKEN}`, "gi"),
  /\b(gh[opsur]_|github_pat_|glpat-)[\w-]+/g,
];

export function hideTokens(text: string): string {
  return AFTER.reduce((result, pattern) => result.replace(pattern, "$1***"), text);
}

export function hideTokensIn([key, value]: [string, string]): [string, string] {
  const isSecret = new RegExp(`${SECRET_NAME}$`).test(key);
  return [hideTokens(key), isSecret ? "***" : hideTokens(value)];
}
