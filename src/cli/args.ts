export interface Flags {
  agent?: string;
  port?: string[];
  volume?: string[];
  env?: string[];
  java?: string;
  new?: boolean;
  rebuild?: boolean;
  skipOnboarding?: boolean;
  docker?: boolean;
  network?: string;
  credentials?: string;
  branch?: string;
  from?: string;
  repo?: string;
  yes?: boolean;
  dryRun?: boolean;
  debug?: boolean;
  // Those that belong to single commands.
  admin?: boolean;
  caches?: boolean;
  check?: boolean;
  dev?: boolean;
  json?: boolean;
  prompt?: string | true;
  revoke?: boolean;
  safe?: boolean;
  stat?: boolean;
}

/** A parsed command line. */
export interface ParsedArgs {
  /** A name from the grammar, or `agent`, `help` or `version`. */
  command: string;
  subcommand?: string;
  /** For `run`, the whole command; for `help`, the text. */
  args: string[];
  /** What followed `--`. */
  rest: string[];
  flags: Flags;
}

/** Reads the everyday command lines, with no flags, and so spares them loading the parser. */
export function parsePlainArgs(argv: string[]): ParsedArgs | undefined {
  const [first, ...others] = argv;
  const parsed = (command: string, args: string[] = [], rest: string[] = []): ParsedArgs => (
    { command, args, rest, flags: {} }
  );
  if (first === undefined || first === "--") return parsed("agent", [], others);
  if (first === "run" && others[0]?.startsWith("-") === false) return parsed("run", others);
  if (first === "shell" && others.length === 0) return parsed("shell");
  if (first === "reap" && others.length === 3) return parsed("reap", others);
  return undefined;
}
