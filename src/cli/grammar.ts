// The command line as data. The parser, the help and shell completion all derive from it.

export interface OptionSpec {
  long: string;
  short?: string;
  /** The name of its value, if it takes one. */
  value?: string;
  isValueOptional?: boolean;
  repeatable?: boolean;
  /** Offered by completion. The config's schema does the checking. */
  suggestions?: string[];
  help: string;
}

export interface CommandSpec {
  name: string;
  /** `<required>`, `[optional]` and `[several...]`. */
  args?: string[];
  /** Offered by completion for the first argument. */
  suggestions?: string[];
  /** What may follow `--`. */
  rest?: string;
  options?: OptionSpec[];
  subcommands?: CommandSpec[];
  /** The subcommand that is meant when none is given. */
  defaultSubcommand?: string;
  hidden?: boolean;
  help: string;
}

/** Accepted before the subcommand and after it. */
export const GLOBAL_OPTIONS: OptionSpec[] = [
  {
    long: "agent",
    short: "a",
    value: "NAME",
    suggestions: ["claude", "gemini", "codex"],
    help: "claude (default), gemini, codex, or one from `agents`",
  },
  { long: "port", short: "p", value: "PORT", repeatable: true, help: "publish [HOST:]SANDBOX" },
  { long: "volume", short: "v", value: "VOLUME", repeatable: true, help: "mount PATH[:PATH][:ro]" },
  {
    long: "env",
    short: "e",
    value: "KEY[=VALUE]",
    repeatable: true,
    help: "set a variable, or pass the host's",
  },
  { long: "java", value: "VERSION", suggestions: ["17", "21", "25"], help: "use this JDK" },
  { long: "new", short: "n", help: "start a new conversation" },
  { long: "rebuild", help: "rebuild the image, with the newest agents" },
  { long: "skip-onboarding", help: "do not offer to install dependencies" },
  { long: "docker", help: "run a private Docker engine inside" },
  {
    long: "network",
    value: "MODE",
    suggestions: ["open", "public", "allowlist", "off"],
    help: "open (default), public, allowlist or off",
  },
  {
    long: "credentials",
    value: "WHERE",
    suggestions: ["inside", "outside"],
    help: "inside (default), or outside: it holds only placeholders",
  },
  { long: "branch", short: "b", value: "NAME", help: "work in a lasting private clone" },
  { long: "from", value: "REF", help: "where a new -b clone starts" },
  { long: "repo", value: "URL", help: "what a new -b clone is made from" },
  { long: "yes", short: "y", help: "answer routine prompts (never the trust prompt)" },
  { long: "dry-run", help: "print the plan and change nothing" },
  { long: "debug", help: "show each engine call and its time" },
];

/** Flags that stand for a command. */
export const COMMAND_OPTIONS: OptionSpec[] = [
  { long: "cleanup", help: "the same as `asylum cleanup`" },
  { long: "version", help: "print the version" },
];

const ACCOUNTS = ["claude", "gemini", "codex", "github"];

const json: OptionSpec = { long: "json", help: "print JSON" };
const prompt: OptionSpec = {
  long: "prompt",
  value: "N",
  isValueOptional: true,
  help: "only the last N prompts that changed something (default 1)",
};

export const COMMANDS: CommandSpec[] = [
  {
    name: "shell",
    options: [{ long: "admin", help: "as root" }],
    help: "open zsh in the sandbox",
  },
  { name: "run", args: ["<CMD>", "[ARG...]"], help: "run one command in the sandbox" },
  {
    name: "login",
    args: ["[AGENT|github]"],
    suggestions: ACCOUNTS,
    rest: "ARGS",
    help: "log in, once for all projects",
  },
  {
    name: "logout",
    args: ["[AGENT|github]"],
    suggestions: ACCOUNTS,
    help: "remove the sandboxes' login",
  },
  { name: "checkpoint", args: ["[NOTE...]"], help: "take a checkpoint now" },
  { name: "log", options: [json], help: "list checkpoints" },
  {
    name: "diff",
    args: ["[ID]"],
    rest: "PATH...",
    options: [{ long: "stat", help: "only count the changes" }, prompt],
    help: "show what the agent changed, or all since a checkpoint",
  },
  {
    name: "undo",
    args: ["[ID]"],
    rest: "PATH...",
    options: [prompt],
    help: "take back what the agent changed, or all since a checkpoint",
  },
  { name: "apply", args: ["<NAME>"], help: "bring in a branch sandbox's commits" },
  { name: "sync", help: "with -b: bring your current branches into the clone" },
  { name: "ls", options: [json], help: "list all sandboxes" },
  {
    name: "guard",
    defaultSubcommand: "ls",
    subcommands: [
      { name: "ls", options: [json], help: "list all that the guard moved aside" },
      { name: "restore", args: ["[ID]"], help: "show it, and put it back" },
    ],
    help: "see and restore what the guard moved aside",
  },
  { name: "status", args: ["[PROJECT]"], options: [json], help: "describe the sandbox" },
  { name: "stop", args: ["[PROJECT]"], help: "end the sandbox and its sessions" },
  { name: "rm", args: ["[PROJECT]"], help: "delete the sandbox, its volumes and its state" },
  {
    name: "config",
    defaultSubcommand: "show",
    subcommands: [
      { name: "show", options: [json], help: "the merged config, with each value's source" },
      { name: "init", help: "write a commented starter file" },
    ],
    help: "show or start the config",
  },
  {
    name: "trust",
    options: [{ long: "revoke", help: "withdraw the approval" }],
    help: "approve what the project's config asks for",
  },
  {
    name: "secret",
    subcommands: [
      { name: "set", args: ["<NAME>"], help: "encrypt a value into the project's config" },
      { name: "ls", help: "list the secrets' names" },
      { name: "rm", args: ["<NAME>"], help: "remove a secret" },
    ],
    help: "keep encrypted values in the config",
  },
  {
    name: "net",
    subcommands: [
      { name: "log", help: "list what the network policy refused" },
      {
        name: "allow",
        args: ["<HOST>"],
        options: [{ long: "revoke", help: "take it back" }],
        help: "allow a host, now and in later runs",
      },
    ],
    help: "see and change what the sandbox may reach",
  },
  { name: "ssh-init", help: "make an SSH key for sandboxes" },
  { name: "code", help: "attach VS Code to the sandbox" },
  { name: "doctor", options: [json], help: "check the set-up and suggest fixes" },
  {
    name: "cleanup",
    options: [{ long: "caches", help: "remove cache volumes too, without asking" }],
    help: "remove asylum's images and caches",
  },
  {
    name: "self-update",
    args: ["[VERSION]"],
    options: [
      { long: "dev", help: "take the newest build of main" },
      { long: "safe", help: "take the dev build, reading no config" },
      { long: "check", help: "only say whether there is an update" },
    ],
    help: "update asylum",
  },
  {
    name: "completion",
    args: ["<SHELL>"],
    suggestions: ["bash", "zsh", "fish"],
    help: "print a completion script for bash, zsh or fish",
  },
  {
    name: "reap",
    args: ["<STATE_DIR>", "<SESSION>", "<PROJECT>"],
    hidden: true,
    help: "tidy up after a session",
  },
];
