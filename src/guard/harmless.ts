// The git settings that cannot make git run a program. Git has hundreds that can, and gains more
// with each release, so whatever is not listed here counts as one of those.

/** For the settings whose value is a path. */
export interface PathChecks {
  /** Whether a local path could lead to a repository that the guard does not search. */
  isUnguarded(path: string): boolean;
  /** Whether `core.worktree` may have this value. */
  isOwnWorktree(path: string): boolean;
}

type Test = (value: string, checks: PathChecks) => boolean;

/** Harmless with any value. `*` stands for a subsection, such as a branch's name. */
const ANY_VALUE: Record<string, string> = {
  "core": `repositoryformatversion filemode bare logallrefupdates ignorecase precomposeunicode
    symlinks autocrlf eol safecrlf quotepath abbrev whitespace compression longpaths trustctime
    checkstat preloadindex untrackedcache splitindex commitgraph multipackindex sparsecheckout
    sparsecheckoutcone commentchar`,
  "extensions": "objectformat worktreeconfig relativeworktrees preciousobjects",
  "user": "name email useconfigonly",
  "author": "name email",
  "committer": "name email",
  "init": "defaultbranch",
  "branch": "autosetupmerge autosetuprebase sort",
  "branch.*": `merge rebase description vscode-merge-base gh-merge-base github-pr-owner-number
    github-pr-base-branch`,
  "remote.*": `fetch push tagopt mirror prune prunetags promisor partialclonefilter skipfetchall
    skipdefaultupdate followremotehead gh-resolved glab-resolved glab-resolved-base
    glab-resolved-head`,
  "submodule": "active recurse fetchjobs",
  "submodule.*": "active branch ignore shallow fetchrecursesubmodules",
  "push": "default autosetupremote followtags",
  "pull": "rebase ff",
  "fetch": "prune prunetags parallel writecommitgraph",
  "merge": "ff conflictstyle log renames renamelimit autostash",
  "rebase": "autosquash autostash updaterefs",
  "rerere": "enabled autoupdate",
  "diff": "algorithm renames renamelimit colormoved mnemonicprefix noprefix context",
  "status": "short branch showuntrackedfiles showstash submodulesummary",
  "log": "date decorate follow abbrevcommit",
  "commit": "verbose cleanup",
  "tag": "sort",
  "index": "version sparse skiphash",
  "feature": "manyfiles",
  "gc": "auto autodetach",
  "maintenance": "auto",
  "pack": "threads windowmemory",
  "http": "postbuffer version",
  "lfs": "repositoryformatversion",
  "lfs.*": "access locksverify",
  "worktree": "userelativepaths guessremote",
};

const oneOf = (...values: string[]): Test => (value) => values.includes(value);
const isOff: Test = (value) => /^(false|no|off|0)$/i.test(value);

const SOME_VALUES: Record<string, Test> = {
  "remote.*.url": isHarmlessUrl,
  "remote.*.pushurl": isHarmlessUrl,
  "submodule.*.url": isHarmlessUrl,
  // Wherever git takes a remote's name, it takes a URL as well.
  "remote.pushdefault": isHarmlessUrl,
  "branch.*.remote": isHarmlessUrl,
  "branch.*.pushremote": isHarmlessUrl,
  "checkout.defaultremote": isHarmlessUrl,
  "extensions.partialclone": isHarmlessUrl,
  "extensions.refstorage": oneOf("files", "reftable"),
  "submodule.*.update": oneOf("checkout", "rebase", "merge", "none"),
  "core.worktree": (value, { isOwnWorktree }) => isOwnWorktree(value),
  "core.fsmonitor": isOff,
  "commit.gpgsign": isOff,
  "tag.gpgsign": isOff,
};

/** `key` as `git config --list` prints it: section and name in lower case. */
export function isHarmless(key: string, value: string, checks: PathChecks): boolean {
  const section = key.slice(0, key.indexOf("."));
  const name = key.slice(key.lastIndexOf(".") + 1);
  if (section === "color" || section === "advice") return true;
  const group = key.length > section.length + name.length + 1 ? `${section}.*` : section;
  if (Object.hasOwn(ANY_VALUE, group) && ANY_VALUE[group]?.split(/\s+/).includes(name)) return true;
  return SOME_VALUES[`${group}.${name}`]?.(value, checks) ?? false;
}

/** Any other scheme, or `name::address`, starts the program git-remote-NAME. */
function isHarmlessUrl(url: string, { isUnguarded }: PathChecks): boolean {
  if (/^-|^[^/[]*::|[\p{Cc}\ufffd]/u.test(url)) return false;
  if (/^https?:\/\//.test(url)) return true;
  // User and host reach ssh's command line, and through ProxyCommand a shell.
  const login = String.raw`(\w[\w.+-]*@)?(\w[\w.-]*|\[[\da-fA-F:.]+\])`;
  if (new RegExp(`^(ssh|git|git\\+ssh)://${login}(:\\d+)?/`).test(url)) return true;
  if (url.startsWith("file://")) {
    const decoded = url.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(+`0x${hex}`));
    return !isUnguarded(decoded.slice("file://".length));
  }
  if (/^[^/]*:/.test(url)) return new RegExp(`^${login}:(?!//|-)`).test(url);
  return !isUnguarded(url);
}

const STRATEGY = "(ort|recursive|resolve|octopus|ours|subtree)";

/** Lines that run nothing, in the files of a rebase or cherry-pick that is under way. */
export const HARMLESS_LINE = {
  // All of git's commands but `exec`. A comment starts with any sign that the user chose.
  todo:
    /^[ \t]*(\r?$|[^\w\s]|(p|pick|revert|r|reword|e|edit|s|squash|f|fixup|b|break|d|drop|l|label|t|reset|m|merge|u|update-ref|noop)(\s|$))/,
  // Any other strategy is a program: git-merge-NAME.
  strategy: new RegExp(`^${STRATEGY}?$`),
  options: new RegExp(
    String.raw`^\s*(\[options\]|strategy = ${STRATEGY}|(?!strategy )[a-z-]+ = [\w=. -]*)?$`,
  ),
};
