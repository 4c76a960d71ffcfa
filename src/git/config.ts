// Git config as a list of settings: read from git's own listing, and written back as a file.

export type GitSetting = [key: string, value: string];

/** The pairs that `git config --list -z` prints. A key without a value means true. */
export function parseGitConfig(listing: string): GitSetting[] {
  return listing.split("\0").filter(Boolean).map((entry) => {
    const end = entry.indexOf("\n");
    return end < 0 ? [entry, "true"] : [entry.slice(0, end), entry.slice(end + 1)];
  });
}

export function formatGitConfig(settings: GitSetting[]): string {
  const escape = (text: string) => text.replace(/["\\]/g, "\\$&");
  let text = "";
  let current = "";
  for (const [key, value] of settings) {
    const [first, last] = [key.indexOf("."), key.lastIndexOf(".")];
    const subsection = first === last ? "" : ` "${escape(key.slice(first + 1, last))}"`;
    const header = `[${key.slice(0, first)}${subsection}]\n`;
    if (header !== current) text += current = header;
    const plain = /^[\w@%+=:,./*~^-]+$/.test(value);
    const written = plain ? value : `"${escape(value).replaceAll("\n", "\\n")}"`;
    text += `\t${key.slice(last + 1)} = ${written}\n`;
  }
  return text;
}
