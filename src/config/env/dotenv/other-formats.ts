// Which files beside `.env` set variables for a project's tools, and the names that each sets. Pure.
// Test config is matched, never run or fully parsed: a name too many only leaves it to the loader.

import { parseDotenv } from "../../formats/dotenv.ts";

type NameReader = (text: string) => string[];

const ENV_FILE = /^\.env([._-]|$)|\.env$|^\.flaskenv$/;
/** Templates and backups, which no loader reads. */
const UNREAD =
  /[._-](examples?|samples?|dist|template|tmpl|tpl|schema|bak|backup|old|orig|save|sw[op])([._-]|\d*$)|~$/i;
const PHPUNIT = /^phpunit.*\.xml(\.dist)?$/;
const PYTEST = /^(\.?pytest\.(ini|toml)|pyproject\.toml|setup\.cfg|tox\.(ini|toml))$/;
const TEST_CODE = new RegExp(
  [
    /^\.?(jest|vitest|vite|playwright|cypress|karma|mocharc)([._-].*)?\.[cm]?[jt]sx?$/,
    /^((tests?|global|env)[._-]?)?setup[._-]?(tests?|env|jest|vitest)?\.[cm]?[jt]sx?$/,
    /^(conftest\.py|(spec|rails|test)_helper\.rb|bootstrap\.php)$/,
  ].map(({ source }) => source).join("|"),
  "i",
);

const MOST_SETUP_FILES = 20;

/** Undefined for a file of any other kind. */
export function readerFor(fileName: string): NameReader | undefined {
  if (ENV_FILE.test(fileName)) return UNREAD.test(`.${fileName}`) ? undefined : namesInEnvFile;
  if (PHPUNIT.test(fileName)) return namesInPhpunit;
  if (PYTEST.test(fileName)) return namesInPytest;
  return TEST_CODE.test(fileName) ? namesInCode : undefined;
}

function namesInEnvFile(text: string): string[] {
  return parseDotenv(text).assignments.map(({ name }) => name);
}

function namesInPhpunit(text: string): string[] {
  const live = text.replace(/<!--[^]*?(-->|$)/g, "");
  return captured(live, /<(?:env|server)\b[^<>]*?\bname\s*=\s*["'](\w+)/g);
}

/** `NAME=value` in the sections of pytest-env, tox and hatch. */
function namesInPytest(text: string): string[] {
  const sections = withoutComments(text).split(/^(?=\[)/m)
    .filter((section) => /^\[.{0,40}(pytest|testenv|tox|env)/.test(section));
  return captured(sections.join("\n"), /\b(\w+)["']?[ \t]*=/g);
}

const SETTERS = [
  // `process.env.NAME ??= …`, `ENV["NAME"] = …`, `os.environ["NAME"] = …`
  /(?:env|environ|_SERVER)(?:\.|\[["'`])(\w+)(?:["'`]\])?\s*(?:\|\||\?\?)?=(?![=~>])/gi,
  /(?:setdefault|setenv|stubEnv|putenv)\(\s*["'`](\w+)/g,
  // A key of an object, as in Vitest's `env: { NAME: … }`.
  /[{,]\s*["']?([A-Z_][A-Z0-9_]*)["']?\s*:/g,
];

export function namesInCode(text: string): string[] {
  const code = withoutComments(text);
  return SETTERS.flatMap((setter) => captured(code, setter));
}

/** The paths that a Jest or Vitest config gives for its setup, which may have any name. */
export function setupFilesIn(code: string): string[] {
  const option = /\b(?:setupFiles(?:AfterEnv)?|globalSetup)["']?\s*:\s*(\[[^[\]]*\]|["'][^\s,]*)/g;
  return captured(code, option).flatMap((list) => captured(list, /["']([^"']+)["']/g))
    .slice(0, MOST_SETUP_FILES).map((path) => path.replace("<rootDir>/", ""));
}

function withoutComments(text: string): string {
  return text.replace(/^[ \t]*(#|;|\/\/).*|[ \t](#|\/\/) .*/gm, "");
}

function captured(text: string, pattern: RegExp): string[] {
  return [...text.matchAll(pattern)].map((match) => match[1]!);
}
