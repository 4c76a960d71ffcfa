import type { Terminal } from "../../../host/terminal.ts";
import { formatDuration } from "../../../host/text.ts";

const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const FRAME_MS = 100;
const CLEAR_LINE = "\r\x1b[K";

/** The current step and the time so far: one line that is redrawn, or without a terminal, many. */
export class Progress implements Disposable {
  private started = performance.now();
  private text = "starting";
  private timer?: ReturnType<typeof setInterval>;

  constructor(private terminal: Terminal) {
    if (terminal.isCapable("stderr")) this.timer = setInterval(() => this.draw(), FRAME_MS);
  }

  get elapsed(): string {
    return formatDuration(performance.now() - this.started);
  }

  show(text: string): void {
    if (text === this.text) return;
    this.text = text;
    if (this.timer === undefined) this.terminal.note(`${text} (${this.elapsed})`);
  }

  [Symbol.dispose](): void {
    if (this.timer === undefined) return;
    clearInterval(this.timer);
    this.terminal.write("stderr", CLEAR_LINE);
  }

  private draw(): void {
    const frame = FRAMES.charAt(Math.floor(performance.now() / FRAME_MS) % FRAMES.length);
    const line = `${this.terminal.paint("stderr", "cyan", frame)} ${this.text} ` +
      this.terminal.paint("stderr", "dim", `(${this.elapsed})`);
    // With wrapping off, a narrow window cuts the line instead of scrolling it.
    this.terminal.write("stderr", `${CLEAR_LINE}\x1b[?7l${line}\x1b[?7h`);
  }
}
