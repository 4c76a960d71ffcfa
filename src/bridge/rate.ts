/** A token bucket: `burst` at once, and then one every `intervalMs`. */
export class Rate {
  private due = -Infinity;

  constructor(private burst: number, private intervalMs: number) {}

  /** How long this call must wait: a flood is slowed, and none of it is lost. */
  delay(now = performance.now()): number {
    this.due = this.next(now);
    return Math.max(0, this.due - now);
  }

  /** For what must not happen late: a flood is refused. */
  allows(now = performance.now()): boolean {
    return this.next(now) <= now && this.delay(now) === 0;
  }

  private next(now: number): number {
    return Math.max(this.due + this.intervalMs, now - (this.burst - 1) * this.intervalMs);
  }
}
