// The aliases that run nothing. One without `!` can still start a program (`-c core.pager=…`,
// `rebase -x`, `merge -s`), write a file (`log --output`) or copy one in (`commit -F`), and git
// accepts any abbreviation of an option. So only what is spelled out here passes.

/** Each command's one-letter options, since a letter means something else in each. */
const COMMANDS = new Map(Object.entries({
  "add": "ANnpuv",
  "blame": "CMesw",
  "branch": "Dadmrv",
  "checkout": "bpq",
  "cherry-pick": "nx",
  "commit": "ampqsv",
  "diff": "CMbpw",
  "fetch": "pqtv",
  "log": "CMgnpw",
  "merge": "nqv",
  "pull": "pqrv",
  "rebase": "iqv",
  "reflog": "n",
  "reset": "pq",
  "restore": "Sp",
  "shortlog": "ens",
  "show": "psw",
  "stash": "pqu",
  "status": "bsuv",
  "switch": "cq",
  "tag": "ln",
}));

const LONG_OPTIONS = new Set(
  `abbrev-commit abort all amend author autosquash autostash branch cached color color-words continue
  date decorate ff-only first-parent follow format graph interactive list max-count merged message
  name-only name-status no-edit no-ff no-merges numstat oneline patch pretty prune rebase reverse
  short shortstat signoff since skip soft sort staged stat tags verbose word-diff`.split(/\s+/),
);

const MAX_LENGTH = 1000;

/** A word as git splits an alias that has no backslash. */
const WORD = /(?:[^ '"]|'[^']*'|"[^"]*")+/g;

export function isHarmlessAlias(alias: string): boolean {
  if (alias.length > MAX_LENGTH || /[\\\p{Cc}]/u.test(alias)) return false;
  if (/['"]/.test(alias.replace(WORD, ""))) return false;
  const [command = "", ...words] = (alias.match(WORD) ?? [])
    .map((word) => word.replace(/'([^']*)'|"([^"]*)"/g, "$1$2"));
  const letters = COMMANDS.get(command);
  // The last form is a revision, a remote's name or a subcommand, and cannot be a URL or a path.
  const short = new RegExp(String.raw`^(-[${letters}]+|-\d+|--?|[\w@][\w@^~{}.-]*)$`);
  return letters !== undefined &&
    words.every((word) =>
      short.test(word) || LONG_OPTIONS.has(word.match(/^--([a-z-]+)(=|$)/)?.[1] ?? "")
    );
}
