// Which paths a project ignores, decided without running git in it.

import ignore from "ignore";
import { attempt } from "../host/errors.ts";
import { readText } from "../host/files.ts";

/** Each star multiplies the matcher's work, and the sandbox may have written the pattern. */
export function isQuickPattern(pattern: string): boolean {
  return pattern.split(/\*+/).length <= 5;
}

/** The ignore files that apply in a folder, nearest first. */
export class Ignores {
  private matcher?: ignore.Ignore;

  /** `file` holds patterns for what is below `folder`. It is read when first needed. */
  constructor(
    private folder: string,
    private file: string,
    private outer?: Ignores,
    private limit?: number,
  ) {}

  /** `path` is absolute, and ends with a slash if it is a folder. */
  has(path: string): boolean {
    this.matcher ??= ignore({ ignorecase: false, allowRelativePaths: true }).add(this.patterns());
    // A broken pattern must not stop a launch.
    const test = () => this.matcher?.test(path.slice(this.folder.length + 1));
    const { ignored = false, unignored } = attempt(test, SyntaxError) ?? {};
    return ignored || (!unignored && (this.outer?.has(path) ?? false));
  }

  private patterns(): string[] {
    const options = { within: this.folder, limit: this.limit };
    const text = attempt(() => readText(this.file, options)) ?? "";
    return text.split(/\r?\n/).filter(isQuickPattern);
  }
}
