// The only module that imports the YAML library.

import { type Document, isAlias, isMap, isSeq, type ParsedNode, parseDocument } from "yaml";
import { isScalar, Scalar, type YAMLError, YAMLMap } from "yaml";
import { formatBytes } from "../../host/text.ts";
import { fold, LineError, quote } from "../mistakes.ts";
import { type Edit, endLine, lineEnd, lineFinder } from "./decode.ts";
import { DEPTH_LIMIT, type Entry, tooDeep, type Tree } from "./tree.ts";

const EXPANSION_LIMIT = 1024 * 1024;
const QUOTE_IT = 'Put a value in quotes if it starts with one of * ! @ % { or holds ": " or "${".';

function parse(text: string): Document.Parsed {
  // The library's own search for repeated keys takes quadratic time; the schema's walk finds them.
  return parseDocument(text, { schema: "failsafe", uniqueKeys: false, prettyErrors: false });
}

export function parseYaml(text: string): Tree {
  const lineAt = lineFinder(text);
  const { errors: [error], contents } = parse(text);
  if (error) throw syntaxError(error, lineAt(error.pos[0]));

  const anchors = new Map<string, { tree: Tree; size: number }>();
  let size = 0;

  function convert(node: ParsedNode | null, depth: number, near: number): Tree {
    if (!node) return { kind: "text", line: near, text: "", quoted: false };
    const line = lineAt(node.range[0]);
    if (depth > DEPTH_LIMIT) throw tooDeep(line);
    if (isAlias(node)) return follow(node.source, line);
    if (node.tag && !node.tag.startsWith("tag:yaml.org,2002:")) {
      throw new LineError(line, `YAML reads ${quote(node.tag)} as a tag.`, QUOTE_IT);
    }
    const before = size;
    const tree: Tree = isMap(node)
      ? { kind: "map", line, entries: entriesOf(node, depth + 1, line) }
      : isSeq(node)
      ? { kind: "list", line, items: node.items.map((item) => convert(item, depth + 1, line)) }
      : { kind: "text", line, text: node.source, quoted: node.type !== "PLAIN" };
    size += 1 + (tree.kind === "text" ? tree.text.length : 0);
    if (node.anchor) anchors.set(node.anchor, { tree, size: size - before });
    return tree;
  }

  function follow(name: string, line: number): Tree {
    const anchor = anchors.get(name);
    if (!anchor) {
      throw new LineError(line, `YAML reads ${quote(`*${name}`)} as an alias.`, QUOTE_IT);
    }
    size += anchor.size;
    if (size <= EXPANSION_LIMIT) return anchor.tree;
    throw new LineError(
      line,
      `aliases expand this file beyond the limit of ${formatBytes(EXPANSION_LIMIT)}.`,
      "Use fewer aliases.",
    );
  }

  function entriesOf(map: YAMLMap.Parsed, depth: number, near: number): Entry[] {
    return withMerges(map.items.map((pair) => {
      const key = convert(pair.key, depth, near);
      if (key.kind !== "text") throw new LineError(key.line, "a key must be text.", QUOTE_IT);
      return { name: key.text, line: key.line, value: convert(pair.value, depth, key.line) };
    }));
  }

  return convert(contents, 0, 1);
}

/** Replaces `<<: *other` with those entries of `other` that the map lacks. */
function withMerges(entries: Entry[]): Entry[] {
  const result = entries.filter(({ name }) => name !== "<<");
  const names = new Set(result.map(({ name }) => name));
  for (const { value, line } of entries.filter(({ name }) => name === "<<")) {
    for (const other of value.kind === "list" ? value.items : [value]) {
      if (other.kind !== "map") {
        throw new LineError(line, "<< can only merge a map.", "Write it as `<<: *anchor`.");
      }
      for (const entry of other.entries) {
        if (!names.has(entry.name)) result.push(entry);
        names.add(entry.name);
      }
    }
  }
  return result;
}

function syntaxError({ code, message }: YAMLError, line: number): LineError {
  if (code === "RESOURCE_EXHAUSTION") return tooDeep(line);
  if (code === "MULTIPLE_DOCS") {
    return new LineError(line, "a second YAML document starts here.", "Remove the `---` line.");
  }
  const nextStep = code === "TAB_AS_INDENT"
    ? "Indent with spaces."
    : `Check the indentation and the brackets. ${QUOTE_IT}`;
  return new LineError(line, `this is not valid YAML: ${message}.`, nextStep);
}

export const editYaml: Edit = (text, section, name, value) => {
  const { start, end, indent, key } = regionOf(text, section);
  const part = parseDocument(text.slice(start, end), { schema: "failsafe" });
  const old = part.get(key, true);
  const map = isMap(old) ? old : Object.assign(new YAMLMap(), { commentBefore: commentOn(old) });
  part.set(key, map);
  const style = { type: Scalar.BLOCK_LITERAL, comment: commentOn(map.get(name, true)) };
  if (value === undefined) map.delete(name);
  else map.set(name, Object.assign(new Scalar(value), style));
  // A value of several lines is readable only in a block.
  map.flow &&= value === undefined;
  const rendered = part.toString({ lineWidth: 0 }).replace(/^(?=.)/gm, indent);
  return endLine(text.slice(0, start)) + rendered + text.slice(end);
};

function commentOn(node: unknown): string | undefined {
  return isScalar(node) ? node.comment ?? undefined : undefined;
}

/** The lines of one top-level key, or the end of the file if it has no such key. */
function regionOf(text: string, section: string) {
  const root = parseDocument(text, { schema: "failsafe" }).contents;
  const lineStart = (offset: number) => text.slice(0, offset).lastIndexOf("\n") + 1;
  const atEnd = { start: text.length, end: text.length, indent: "", key: section };
  if (!isMap(root)) return atEnd;
  const pair = root.items.find(({ key }) => isScalar(key) && fold(String(key)) === section);
  const key = pair ? String(pair.key) : section;
  if (root.flow) return { ...atEnd, start: 0, key };
  const indent = text.slice(lineStart(root.range[0])).match(/^ */)![0];
  if (!pair) return { ...atEnd, indent };
  const last = text.slice(0, (pair.value ?? pair.key).range[1]).trimEnd().length;
  return { start: lineStart(pair.key.range[0]), end: lineEnd(text, last), indent, key };
}
