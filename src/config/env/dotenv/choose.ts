// Which lines of `.env` become variables under `dotenv: auto`, and with what values. Pure, so no
// variable of the host can get in.
//
// A project's loader never replaces a variable that is set already. So a line is held back wherever
// the loader might arrive at another value, and the loader then reads it from the file itself.

import type { Variables } from "../../../host/host.ts";
import { type Assignment, unescaped } from "../../formats/dotenv.ts";

export type Reason =
  | { kind: "mode" | "size" }
  | { kind: "file"; file: string }
  /** It refers to a name that is held back, or to one that `.env` gives no value. */
  | { kind: "held" | "unknown" };

export interface Choice {
  variables: Variables;
  heldBack: Map<string, Reason>;
  /** Exported names in whose value a `$NAME` without braces was filled in. It may be a password. */
  unbraced: string[];
}

type Outcome = { value: string; hasUnbraced?: boolean } | { reason: Reason };

/** Tools read these before any loader runs, to choose a mode or the dependencies to install. */
const MODE_SWITCH = new RegExp(
  `^(${
    [
      "(APP|BABEL|BUN|DENO|DJANGO|FLASK|GO|HANAMI|MIX|NODE|NODE_CONFIG|PYTHON|RACK|RAILS|SYMFONY)_ENV",
      "((APP|ASPNETCORE|DOTNET)_)?ENVIRONMENT|ENV|ENV_FOR_DYNACONF|CI|GIN_MODE|SPRING_PROFILES_ACTIVE",
      "DJANGO_(SETTINGS_MODULE|CONFIGURATION)",
      "P?NPM_CONFIG_(PRODUCTION|OMIT|INCLUDE|ONLY)|YARN_PRODUCTION",
      "BUNDLE_(WITH|WITHOUT|ONLY|DEPLOYMENT)|(COMPOSER|UV)_NO_DEV",
    ].join("|")
  })$`,
  "i",
);

/** Every shell sets these, so `$HOME` is a reference, where `$word` is part of a password. */
const SHELL_NAMES = ["HOME", "PATH", "PWD", "USER"];

/** `\\`, `$$`, `$NAME`, `${NAME}` or `${NAME:-text}` and its kin, perhaps after a backslash. */
const TOKEN =
  /\\\\|\$\$|(\\?)\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:(:?)([-+?])((?:[^{}]|\{[^{}]*\})*))?\})/g;

/** For the whole file. A few lines that each double the last would otherwise fill the memory. */
export const FILLED_IN_LIMIT = 64 * 1024;
const DEPTH_LIMIT = 32;

/** `setIn` has the names that the project's other files set, each with the first such file. */
export function chooseVariables(assignments: Assignment[], setIn: Map<string, string>): Choice {
  const last = new Map(assignments.map((assignment) => [assignment.name, assignment]));
  const above = new Map<string, Assignment>();
  const outcomes = new Map<Assignment, Outcome>();
  let room = FILLED_IN_LIMIT;

  function conflictOf(name: string): Reason | undefined {
    if (MODE_SWITCH.test(name)) return { kind: "mode" };
    return setIn.has(name) ? { kind: "file", file: setIn.get(name)! } : undefined;
  }

  function outcomeOf(assignment: Assignment, depth: number): Outcome {
    const known = outcomes.get(assignment);
    if (known) return known;
    // What a circle of references finds when it comes back here.
    outcomes.set(assignment, { reason: { kind: "unknown" } });
    const outcome = assignment.quote === "'"
      ? { value: unescaped(assignment) }
      : fillIn(assignment, assignment.written, depth);
    outcomes.set(assignment, outcome);
    return outcome;
  }

  function fillIn(owner: Assignment, text: string, depth: number): Outcome {
    if (depth > DEPTH_LIMIT) return { reason: { kind: "size" } };
    const plain = (written: string) => unescaped({ written, quote: owner.quote });
    let [value, done, hasUnbraced] = ["", 0, false];
    for (const match of text.matchAll(TOKEN)) {
      const [token, escape, unbraced, braced] = match;
      const name = braced ?? unbraced;
      if (name === undefined || unbraced && !isKnown(unbraced)) continue;
      const part = escape ? { value: plain(token.slice(1)) } : lookUp(owner, name, match, depth);
      if ("reason" in part) return part;
      if (part.value.length > room) return { reason: { kind: "size" } };
      room -= part.value.length;
      value += plain(text.slice(done, match.index)) + part.value;
      done = match.index + token.length;
      hasUnbraced ||= !escape && !braced;
    }
    return { value: value + plain(text.slice(done)), hasUnbraced };
  }

  function isKnown(name: string): boolean {
    return last.has(name) || setIn.has(name) || SHELL_NAMES.includes(name);
  }

  function lookUp(owner: Assignment, name: string, match: string[], depth: number): Outcome {
    if (conflictOf(name)) return { reason: { kind: last.has(name) ? "held" : "unknown" } };
    // As in a shell, the nearest line above counts. Some loaders also take one from below.
    const source = above.get(name) ?? (name === owner.name ? undefined : last.get(name));
    const found = source && outcomeOf(source, depth + 1);
    if (found && "reason" in found) return { reason: { kind: "held" } };

    const [colon, operator, text = ""] = match.slice(4);
    const isSet = found !== undefined && (found.value !== "" || !colon);
    if (operator === "+") return isSet ? fillIn(owner, text, depth + 1) : { value: "" };
    if (isSet) return found;
    if (operator !== "-" || SHELL_NAMES.includes(name)) return { reason: { kind: "unknown" } };
    return fillIn(owner, text, depth + 1);
  }

  const choice: Choice = { variables: {}, heldBack: new Map(), unbraced: [] };
  for (const assignment of assignments) {
    const { name } = assignment;
    const conflict = conflictOf(name);
    const outcome = conflict ? { reason: conflict } : outcomeOf(assignment, 0);
    above.set(name, assignment);
    if (last.get(name) !== assignment) continue;
    if ("reason" in outcome) choice.heldBack.set(name, outcome.reason);
    else choice.variables[name] = outcome.value;
    if ("value" in outcome && outcome.hasUnbraced) choice.unbraced.push(name);
  }
  return choice;
}
