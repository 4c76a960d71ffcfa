import { fold } from "../nearest.ts";
import { type Edit, endLine, lineEnd } from "./edit.ts";
import { scanToml } from "./toml.ts";

export const editToml: Edit = (text, section, name, value) => {
  const spans = scanToml(text).spans.filter(({ path }) => fold(path[0]!) === section);
  const splice = (start: number, end: number, part: string) =>
    text.slice(0, start) + part + text.slice(end);
  const literal = `'''\n${value}'''`;
  const existing = spans.find(({ path }) => path[1] === name);
  if (existing && value !== undefined) return splice(existing.valueStart, existing.end, literal);
  if (existing) {
    const separator = text.slice(existing.end).match(/^[ \t]*(,[ \t]*|\n)?/)![0];
    return splice(existing.start, existing.end + separator.length, "");
  }
  if (value === undefined) return text;

  const [entry, last] = [`${name} = ${literal}`, spans.at(-1)];
  if (!last) return `${endLine(text)}${text && "\n"}[${section}]\n${entry}\n`;
  if (last.kind === "pair" && last.path.length === 1) {
    const inside = last.valueStart + 1;
    return splice(inside, inside, spans.length > 1 ? ` ${entry},` : ` ${entry} `);
  }
  const prefix = spans.some(({ kind }) => kind === "header") ? "" : `${last.path[0]}.`;
  const end = lineEnd(text, last.end);
  return `${endLine(text.slice(0, end))}${prefix}${entry}\n${text.slice(end)}`;
};
