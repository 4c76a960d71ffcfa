// The minifier inlines a variable that is read once, in the next statement, even if `using` declared
// it. Nothing is then disposed, so a lock stays held, in the bundle alone.

import type { SourceMap } from "node:module";

/** `FILE:LINE` of each `using` in our sources that the minified `code` has lost. */
export function lostDisposals(code: string, map: SourceMap): string[] {
  const kept = new Set(
    code.split("\n").flatMap((text, line) =>
      [...text.matchAll(/(?<=\busing |,)[\w$]+=/g)].map(({ index }) => {
        const entry = map.findEntry(line, index);
        return "originalSource" in entry && `${entry.originalSource}:${entry.originalLine + 1}`;
      })
    ),
  );
  const { sources, sourcesContent } = map.payload;
  return sources.flatMap((source, at) =>
    (source.startsWith("src/") && sourcesContent[at] || "").split("\n")
      .flatMap((text, line) => /^\s*(await )?using \w+ =/.test(text) ? `${source}:${line + 1}` : [])
  ).filter((place) => !kept.has(place));
}
