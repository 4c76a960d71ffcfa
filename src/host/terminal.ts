import { asFailure, type Failure } from "./errors.ts";
import { bytesOf, printable, printableLine } from "./text.ts";

export interface Stream {
  isTerminal(): boolean;
  writeSync(bytes: Uint8Array): number;
}

export interface Streams {
  stdin: Pick<Stream, "isTerminal">;
  stdout: Stream;
  stderr: Stream;
}

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };
export type Style = keyof typeof STYLES;

/** All output. Stdout carries a command's result; everything else goes to stderr. */
export class Terminal {
  private warned = new Set<string>();

  constructor(
    private streams: Streams,
    private env: Record<string, string>,
    readonly debugging = false,
  ) {}

  /** One that shows nothing, for work that goes on while another program has the screen. */
  muted(): Terminal {
    const nowhere = { isTerminal: () => false, writeSync: ({ length }: Uint8Array) => length };
    return new Terminal({ stdin: nowhere, stdout: nowhere, stderr: nowhere }, this.env);
  }

  /** The one test of whether anything may wait for input. */
  get canPrompt(): boolean {
    return this.isTerminal("stdin") && this.isTerminal("stderr");
  }

  /** A terminal inside merges stderr into stdout, so a redirection of either rules one out. */
  get isInteractive(): boolean {
    return this.canPrompt && this.isTerminal("stdout");
  }

  isTerminal(stream: keyof Streams): boolean {
    return this.streams[stream].isTerminal();
  }

  /** Whether the stream understands cursor movement and titles. */
  isCapable(stream: "stdout" | "stderr"): boolean {
    return this.isTerminal(stream) && this.env.TERM !== "dumb";
  }

  /** Text made safe to show, and styled if the stream takes colour. For `write`. */
  paint(stream: "stdout" | "stderr", style: Style, text: string): string {
    const safe = printable(text);
    const hasColour = this.isCapable(stream) && !this.env.NO_COLOR;
    return hasColour ? `\x1b[${STYLES[style]}m${safe}\x1b[0m` : safe;
  }

  /** Writes verbatim: the caller vouches for any escape codes. */
  write(stream: "stdout" | "stderr", content: string | Uint8Array): void {
    let rest = bytesOf(content);
    try {
      while (rest.length > 0) rest = rest.subarray(this.streams[stream].writeSync(rest));
    } catch (error) {
      // A reader that left (`| head`) or a closed terminal must not stop the clean-up.
      if (stream === "stdout" && !(error instanceof Deno.errors.BrokenPipe)) throw error;
    }
  }

  print(text: string): void {
    this.write("stdout", `${printable(text)}\n`);
  }

  printJson(value: unknown): void {
    const escape = (character: string) =>
      `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
    const json = JSON.stringify(value, null, 2);
    this.print(json.replace(/[\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g, escape));
  }

  note(text: string): void {
    this.labelled("cyan", "asylum:", text);
  }

  warn(text: string): void {
    this.labelled("yellow", "asylum: warning:", text);
  }

  /** For a step that one command may take twice, such as reading the config. */
  warnOnce(text: string): void {
    if (!this.warned.has(text)) this.warn(text);
    this.warned.add(text);
  }

  /** For a step whose failure must not stop the next, nor hide the command's own result. */
  async warnOnError<T>(action: () => T | Promise<T>, consequence?: string): Promise<T | undefined> {
    try {
      return await action();
    } catch (error) {
      this.warnOf(error, consequence);
      return undefined;
    }
  }

  warnOf(error: unknown, consequence?: string): void {
    const { message, nextStep } = asFailure(error);
    this.warnOnce([consequence, message.trimEnd(), nextStep].filter(Boolean).join("\n"));
  }

  /** Says `text` after a while, unless disposed before. */
  noteIfSlow(text: string, afterMs: number): Disposable {
    const timer = setTimeout(() => this.note(text), afterMs);
    return { [Symbol.dispose]: () => clearTimeout(timer) };
  }

  fail(failure: Failure): void {
    this.labelled("red", "asylum: error:", `${failure.message.trimEnd()}\n${failure.nextStep}`);
  }

  debug(text: string): void {
    if (this.debugging) this.labelled("dim", "asylum: debug:", text);
  }

  /** Sets the tab's title until disposed. */
  title(text: string): Disposable {
    const send = (codes: string) => this.isCapable("stderr") && this.write("stderr", codes);
    send(`\x1b[22;0t\x1b]0;${printableLine(text)}\x07`);
    return { [Symbol.dispose]: () => void send("\x1b[23;0t") };
  }

  private labelled(style: Style, label: string, text: string): void {
    const body = printable(text).replaceAll("\n", "\n  ");
    this.write("stderr", `${this.paint("stderr", style, label)} ${body}\n`);
  }
}
