// An edit changes one entry of a top-level map in a file's text, and leaves the other lines alone.

/** Sets `section.name` to text that ends in a line break; removes it if `value` is undefined. */
export type Edit = (text: string, section: string, name: string, value?: string) => string;

export function lineEnd(text: string, offset: number): number {
  return text.indexOf("\n", offset) + 1 || text.length;
}

export function endLine(text: string): string {
  return text === "" || text.endsWith("\n") ? text : `${text}\n`;
}
