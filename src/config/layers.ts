// A layer is a flat list of settings. Merging, `config show` and trust all work on these, so each
// value knows where it came from.

export interface Origin {
  layer: "default" | "global" | "allowed" | "tools" | "project" | "local" | "flag";
  /** The file as it is shown to the user, or the flag. */
  name: string;
  line?: number;
}

export interface Setting {
  /** In its canonical spelling, like `["features", "session-name"]`. */
  key: string[];
  /** Whether this is one entry of a list that layers add to. */
  isItem: boolean;
  /** As `Config` holds it. */
  value: unknown;
  /** As the user wrote it. */
  written: string | string[];
  origin: Origin;
  /** For a volume: its source is reached through a link that the sandbox can change. */
  isRedirected?: boolean;
}

export function keyOf(setting: Setting): string {
  return setting.key.join(".");
}

export function placeOf({ name, line }: Origin): string {
  return line === undefined ? name : `${name}:${line}`;
}

/** Whether a cloned repository or the agent could have written it. */
export function isFromProject({ origin }: Setting): boolean {
  return origin.layer === "project" || origin.layer === "local" || origin.layer === "tools";
}

/** A value that is safe to print: `${NAME}` is not filled in, and no ciphertext is shown. */
export function shownValue({ key, written }: Setting): string {
  if (key[0] === "secrets") return "(encrypted)";
  if (Array.isArray(written)) return JSON.stringify(written);
  return written === "" || written !== written.trim() ? JSON.stringify(written) : written;
}
