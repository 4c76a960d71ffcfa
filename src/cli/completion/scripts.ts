// A completion script is a table made from the grammar, then the shell's own code that uses it.
// It never runs asylum, so a press of Tab costs nothing.

import { shellQuote } from "../../host/text.ts";
import * as grammar from "../grammar.ts";
import bash from "./complete.bash" with { type: "text" };
import fish from "./complete.fish" with { type: "text" };
import zsh from "./complete.zsh" with { type: "text" };
import place from "./place.bash" with { type: "text" };

export const SCRIPTS = {
  bash: () => [caseTable(), place, bash].join("\n"),
  zsh: () => ["#compdef asylum", caseTable(), place, zsh].join("\n"),
  fish: () => [switchTable(), fish].join("\n"),
};

/** A command that prints one offer a line, with a tab before its help. All three shells read it. */
function printing(offers: Offer[]): string {
  return offers.length > 0
    ? `printf '%s\\t%s\\n' ${offers.flat().map(shellQuote).join(" ")}`
    : "true";
}

function caseTable(): string {
  const cases = offersByPlace().map(([name, offers]) => `    ${name}) ${printing(offers)} ;;\n`);
  return `_asylum_offers() {\n  case $1 in\n${cases.join("")}    *) return 1 ;;\n  esac\n}\n`;
}

function switchTable(): string {
  const cases = offersByPlace().map(([name, offers]) => `    case ${name}; ${printing(offers)}\n`);
  return `function __asylum_offers\n  switch $argv[1]\n${
    cases.join("")
  }    case '*'; false\n  end\nend\n`;
}

type Offer = [word: string, help: string];

const HELP: grammar.OptionSpec = { long: "help", short: "h", help: "print the help" };

/**
 * By place: `words/secret` for what follows `secret`, `flags/secret/set` for that command's flags,
 * and `value/--agent` for a flag's value. The top level is `words` and `flags`.
 */
function offersByPlace(): [place: string, offers: Offer[]][] {
  const top = {
    name: "asylum",
    help: "",
    options: grammar.COMMAND_OPTIONS,
    subcommands: grammar.COMMANDS,
  };
  const values = grammar.GLOBAL_OPTIONS.filter(({ value }) => value).flatMap((option) =>
    spellings(option).map((flag): [string, Offer[]] => [`value/${flag}`, bare(option.suggestions)])
  );
  return [...placesIn(top, ""), ...values];
}

function placesIn(command: grammar.CommandSpec, path: string): [string, Offer[]][] {
  const subcommands = command.subcommands?.filter(({ hidden }) => !hidden) ?? [];
  const implied = subcommands.find(({ name }) => name === command.defaultSubcommand);
  const options = [
    ...command.options ?? [],
    ...implied?.options ?? [],
    ...grammar.GLOBAL_OPTIONS,
    HELP,
  ];
  const words = subcommands.map(({ name, help }): Offer => [name, help]);
  return [
    [`words${path}`, [...words, ...bare(command.suggestions)]],
    [`flags${path}`, options.flatMap((o) => spellings(o).map((flag): Offer => [flag, o.help]))],
    ...subcommands.flatMap((inner) => placesIn(inner, `${path}/${inner.name}`)),
  ];
}

function spellings({ long, short }: grammar.OptionSpec): string[] {
  return [`--${long}`, ...short ? [`-${short}`] : []];
}

function bare(words: string[] = []): Offer[] {
  return words.map((word) => [word, ""]);
}
