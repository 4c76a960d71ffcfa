// Says what `dotenv: auto` did. Only names appear, because the text is shown and stored.

import { inline, printableLine, shortList } from "../../../host/text.ts";
import type { Choice, Reason } from "./choose.ts";

const MOST_NAMES = 40;
const MOST_REASONS = 10;

const REASONS = {
  mode: "would switch the mode of the project's tools",
  held: "built from a name that is held back",
  unknown: "built from a name that .env does not set",
  size: "too large with references filled in",
};

interface Circumstances {
  /** Whether a loader in the sandbox will find `.env`. */
  hasFile: boolean;
  /** Whether the search for other files got to its end. */
  isComplete: boolean;
}

export function describeChoice(choice: Choice, { hasFile, isComplete }: Circumstances): string {
  const groups = Map.groupBy(choice.heldBack, ([, reason]) => inWords(reason));
  const lines = [...groups].map(([reason, held]) =>
    `${inline(held.map(([name]) => name), MOST_NAMES)}: ${reason}`
  );
  const heldBack = [
    ".env: these are not exported, so that the project's own loader decides, as on the host:",
    ...shortList(lines, MOST_REASONS).map((line) => `  ${line}`),
    ...hasFile ? [] : ["That loader will not find .env, which is outside this sandbox's folder."],
    "Set one under `env` to export it anyway. `dotenv: all` is the old behaviour: every line, as written.",
  ];
  const unbraced =
    `.env: the value of ${inline(choice.unbraced, MOST_NAMES)} has a $NAME that was filled in. ` +
    "If the $ is meant as it stands, as in a password, put the value in single quotes.";
  const cutShort = ".env: the search for the project's other env files stopped at its limit, so " +
    "an exported line may override one of them. `dotenv: off` exports nothing.";
  return [
    lines.length > 0 ? heldBack : [],
    choice.unbraced.length > 0 ? unbraced : [],
    isComplete ? [] : cutShort,
  ].flat().join("\n");
}

function inWords(reason: Reason): string {
  if (reason.kind !== "file") return REASONS[reason.kind];
  return `also set in ${printableLine(reason.file)}`;
}
