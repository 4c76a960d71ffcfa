// Addresses that were not opened.

/** Why an address is not opened. The message follows "because". */
export class Refusal extends Error {
  /** `url` is the host's address for it, if that is known. */
  constructor(reason: string, readonly nextStep: string, readonly url?: URL) {
    super(reason);
  }
}

const MOST = { reasons: 8, addresses: 3, characters: 200 };

/** For the end of a session. By reason, so that a flood for one does not hide another. */
export class RefusalList {
  private reasons = new Map<string, { nextStep: string; addresses: string[]; more: number }>();
  private unlisted = 0;

  add({ message, nextStep }: Refusal, { href }: URL): void {
    const entry = this.reasons.get(message) ?? { nextStep, addresses: [], more: 0 };
    if (this.reasons.size < MOST.reasons) this.reasons.set(message, entry);
    if (!this.reasons.has(message)) this.unlisted++;
    const address = href.length > MOST.characters ? `${href.slice(0, MOST.characters)}…` : href;
    if (entry.addresses.includes(address)) return;
    if (entry.addresses.length < MOST.addresses) entry.addresses.push(address);
    else entry.more++;
  }

  notes(): string[] {
    const notes = [...this.reasons].map(([reason, { nextStep, addresses, more }]) =>
      [
        `Not opened in your browser, because ${reason}:`,
        ...addresses,
        ...more > 0 ? [`and ${more} more`] : [],
        nextStep,
      ].join("\n")
    );
    return this.unlisted > 0 ? [...notes, `Nor were ${this.unlisted} more.`] : notes;
  }
}
