// V8 compiles a function at its first call, and Deno fills its code cache before any call. So each
// start would compile the same 500 functions anew. A function in parentheses is compiled with the
// code around it, and so comes out of the cache.

import { type AnyNode, parse } from "acorn";

/** Lines and columns count from 0, as in a source map. */
export type IsWanted = (line: number, column: number) => boolean;

/** The same program, with its wanted functions in parentheses. A method cannot have them. */
export function withEagerFunctions(code: string, isWanted: IsWanted): string {
  const program = parse(code, { ecmaVersion: "latest", locations: true });
  const wants = ({ loc }: AnyNode) => isWanted(loc!.start.line - 1, loc!.start.column);
  const hoisted: string[] = [];

  function print(node: AnyNode, parent?: AnyNode): string {
    let text = "", at = node.start;
    for (const child of childrenOf(node)) {
      // The key and the value of `{ a }` are one piece of text.
      if (child.start < at) continue;
      text += code.slice(at, child.start) + print(child, node);
      at = child.end;
    }
    text += code.slice(at, node.end);
    if (node.type === "FunctionDeclaration" && parent === program && wants(node)) {
      hoisted.push(`var ${node.id!.name}=(${text});`);
      return ";";
    }
    return node.type.endsWith("FunctionExpression") && !isMethod(parent) && wants(node)
      ? `(${text})`
      : text;
  }

  const text = print(program);
  // "use strict" counts only if it comes first.
  const start = program.body.findLast((statement) => "directive" in statement)?.end ?? 0;
  return `${text.slice(0, start)};${hoisted.join("")}${text.slice(start)}`;
}

function childrenOf(node: AnyNode): AnyNode[] {
  return Object.values(node).flat().filter((value) => typeof value?.type === "string")
    .sort((a, b) => a.start - b.start || b.end - a.end);
}

function isMethod(node?: AnyNode): boolean {
  return node?.type === "MethodDefinition" ||
    (node?.type === "Property" && (node.method || node.kind !== "init"));
}
