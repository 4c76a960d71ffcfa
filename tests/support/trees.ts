// A folder's files as one object, by their paths.

import { dirname, join } from "node:path";
import { filesBelow } from "../../src/project/hostile-folder.ts";

/** An object is written as JSON, and `linkTo(path)` as a link. */
export function writeTree(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    Deno.mkdirSync(dirname(path), { recursive: true });
    if (content instanceof Link) Deno.symlinkSync(content.target, path);
    else {Deno.writeTextFileSync(
        path,
        typeof content === "string" ? content : JSON.stringify(content),
      );}
  }
}

class Link {
  constructor(target) {
    this.target = target;
  }
}

export const linkTo = (target) => new Link(target);

export function readTree(folder) {
  return Object.fromEntries(
    filesBelow(folder).map((path) => [path, Deno.readTextFileSync(join(folder, path))]),
  );
}
