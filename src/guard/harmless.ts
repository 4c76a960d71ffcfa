// The git settings that cannot make git run a program. Git has hundreds that can, and gains more
// with each release, so whatever is not listed here counts as one of those.

import { isHarmlessAlias } from "./aliases.ts";

/** For the settings whose value is a path. */
export interface PathChecks {
  /** Whether a local path could lead to a repository that the guard does not search. */
  isUnguarded(path: string): boolean;
  /** Whether `core.worktree` may have this value. */
  isOwnWorktree(path: string): boolean;
}

type Test = (value: string, checks: PathChecks) => boolean;

const WHOLE_SECTIONS = ["advice", "color", "column", "pretty"];

/**
 * Harmless with any value. `*` stands for a subsection, such as a branch's name.
 *
 * Git only matches against the files that some of these name. `commit.template` and
 * `format.signatureFile` are missing because it copies theirs to where the sandbox can read them,
 * and `rebase.instructionFormat` because a newline in it adds an `exec` line.
 */
const ANY_VALUE: Record<string, string> = {
  "core": `repositoryformatversion filemode bare logallrefupdates ignorecase precomposeunicode
    symlinks autocrlf eol safecrlf quotepath abbrev whitespace compression longpaths trustctime
    checkstat preloadindex untrackedcache splitindex commitgraph multipackindex sparsecheckout
    sparsecheckoutcone excludesfile attributesfile bigfilethreshold loosecompression fscache
    deltabasecachelimit packedgitlimit packedgitwindowsize warnambiguousrefs`,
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
  "submodule": "active recurse fetchjobs propagatebranches",
  "submodule.*": "active branch ignore shallow fetchrecursesubmodules",
  // Signing, here and below, starts the signing program that the user's own config names.
  "commit": "verbose cleanup status gpgsign",
  "tag": "sort gpgsign forcesignannotated",
  "push":
    "default autosetupremote followtags gpgsign negotiate recursesubmodules useforceifincludes",
  "pull": "rebase ff autostash",
  "fetch": `prune prunetags parallel writecommitgraph all output recursesubmodules
    negotiationalgorithm showforcedupdates`,
  "merge": `ff conflictstyle log renames renamelimit autostash branchdesc defaulttoupstream
    directoryrenames renormalize stat suppressdest verbosity`,
  "mergetool": "keepbackup hideresolved prompt",
  "difftool": "prompt",
  "rebase": `autosquash autostash updaterefs abbreviatecommands forkpoint missingcommitscheck
    rebasemerges stat`,
  "rerere": "enabled autoupdate",
  "revert": "reference",
  "am": "threeway keepcr",
  "apply": "whitespace ignorewhitespace",
  "checkout": "guess workers thresholdforparallelism",
  "stash": "showpatch showstat showincludeuntracked",
  "diff": `algorithm renames renamelimit colormoved colormovedws mnemonicprefix noprefix context
    interhunkcontext indentheuristic dirstat ignoresubmodules submodule orderfile relative
    statgraphwidth suppressblankempty wordregex wserrorhighlight`,
  "diff.*": "binary wordregex xfuncname",
  "status": `short branch showuntrackedfiles showstash submodulesummary aheadbehind relativepaths
    renames renamelimit`,
  "log": `date decorate follow abbrevcommit diffmerges excludedecoration graphcolors
    initialdecorationset mailmap showroot showsignature`,
  "blame":
    `ignorerevsfile markignoredlines markunblamablelines blankboundary coloring date showemail
    showroot`,
  "grep": "column extendedregexp fullname linenumber patterntype threads",
  "format": "pretty signoff numbered subjectprefix coverletter thread useautobase",
  "notes": "displayref rewriteref rewritemode mergestrategy",
  "mailmap": "file blob",
  "i18n": "commitencoding logoutputencoding",
  "versionsort": "suffix",
  "interactive": "singlekey",
  "help": "autocorrect",
  "gui": "wmstate geometry encoding",
  "index": "version sparse skiphash threads",
  "feature": "manyfiles experimental",
  "gc": `auto autodetach autopacklimit aggressivedepth aggressivewindow cruftpacks writecommitgraph
    pruneexpire reflogexpire reflogexpireunreachable`,
  "maintenance": "auto strategy",
  "pack": `threads windowmemory window depth compression deltacachesize packsizelimit usesparse
    writereverseindex`,
  "protocol": "version",
  "http": "postbuffer version lowspeedlimit lowspeedtime maxrequests",
  "lfs": "repositoryformatversion locksverify fetchinclude fetchexclude concurrenttransfers",
  "lfs.*": "access locksverify",
  "worktree": "userelativepaths guessremote",
};

const oneOf = (...values: string[]): Test => (value) => values.includes(value);
const isOff: Test = (value) => /^(false|no|off|0)$/i.test(value);
const isOn: Test = (value) => /^(true|yes|on|1)$/i.test(value);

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
  // `true` is git's own monitor. Before 2.36 it is a command, and so is `yes`.
  "core.fsmonitor": (value, checks) => value === "true" || isOff(value, checks),
  // It starts lines of a rebase's steps, where a word could be `exec`.
  "core.commentchar": (value) => /^(auto|[^\w\s]+)$/.test(value),
  "gpg.format": oneOf("openpgp", "x509", "ssh"),
  // One argument of the signing program, which must not pass for an option.
  "user.signingkey": (value) => !/^-|\p{Cc}/u.test(value),
  // Checks may be turned on, but not off.
  "merge.verifysignatures": isOn,
  "transfer.fsckobjects": isOn,
  "fetch.fsckobjects": isOn,
  "receive.fsckobjects": isOn,
  "http.sslverify": isOn,
};

/** `key` as `git config --list` prints it: section and name in lower case. */
export function isHarmless(key: string, value: string, checks: PathChecks): boolean {
  const section = key.slice(0, key.indexOf("."));
  const name = key.slice(key.lastIndexOf(".") + 1);
  if (WHOLE_SECTIONS.includes(section)) return true;
  const group = key.length > section.length + name.length + 1 ? `${section}.*` : section;
  if (group === "alias") return isHarmlessAlias(value);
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
