// Reads the JUnit report of `deno test`.

const ENTITIES: Record<string, string> = { lt: "<", gt: ">", amp: "&", quot: '"', apos: "'" };
const FAILURE = /<testcase name="([^"]*)"[^>]*>\s*<(?:failure|error)[^>]*>([^<]*)/g;
const MOST_LINES = 12;

const unescaped = (xml: string) => xml.replace(/&(\w+);/g, (all, name) => ENTITIES[name] ?? all);

/** Each failure is a test's name and the start of its error. */
export function readReport(xml: string): { passed: number; failures: string[] } {
  const failures = [...xml.matchAll(FAILURE)].map(([, name = "", error = ""]) =>
    unescaped([`  ${name}`, ...error.split("\n").slice(0, MOST_LINES)].join("\n    "))
  );
  const count = (tag: string) => xml.split(`<${tag}`).length - 1;
  return { passed: count("testcase") - count("skipped") - failures.length, failures };
}
