// A fixture holds `{{NAME}}` for whatever differs between machines and between runs.
//
// Ids are hashes of paths, so no fixture can hold one. They are worked out here, without asylum's
// own code: a build that changes how it derives them no longer finds what these rules put in place.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { parse } from "yaml";
import { basename, expandHome, join } from "../../src/host/paths.ts";
import { outputOf, type World } from "./world.ts";

function hash(data: unknown): string {
  return createHash("sha256").update(JSON.stringify(data)).digest("hex").slice(0, 12);
}

export class Placeholders {
  private constructor(private world: World, private fixed: Record<string, string>) {}

  /** For a world that still has the config which it was made with. */
  static async of(world: World): Promise<Placeholders> {
    const { name, base } = parse(world.read(join(world.stateDir, "config.yaml"))).image;
    const image = (await outputOf(world, ["--dry-run", "shell"])).match(/^image +(\S+)/m)?.[1];
    assert.ok(image, "the dry run names no image");
    return new Placeholders(world, {
      "home": world.home,
      "owner": hash(world.stateDir),
      "engine": world.env.DOCKER_HOST ?? "",
      "image": image,
      "image-encoded": encodeURIComponent(image),
      "image-name": name,
      "image-base": base,
    });
  }

  /** Besides the fixed names: `id FOLDER`, `id FOLDER BRANCH_FOLDER` and `volume KEY`. */
  private valueOf(name: string): string {
    const { home, stateDir } = this.world;
    const [kind, word = "", branch] = name.split(" ");
    if (kind === "volume") return hash([stateDir, expandHome(home, word)]);
    if (kind !== "id") return this.fixed[name] ?? assert.fail(`no placeholder {{${name}}}`);
    const root = branch
      ? join(stateDir, "projects", this.valueOf(`id ${word}`), "branches", branch, word)
      : join(home, word);
    return `${basename(root)}-${hash([Deno.uid(), root])}`;
  }

  fill<Data>(data: Data): Data {
    return inEachText(data, (text) => text.replace(/\{\{(.+?)\}\}/g, (_, n) => this.valueOf(n)));
  }

  /** The opposite of `fill`, for the fixed names and for `others`. */
  hide<Data>(data: Data, others: string[]): Data {
    const names = new Map(
      [...Object.keys(this.fixed), ...others].map((name) => [this.valueOf(name), name]),
    );
    // The longest first, since one value may begin with another.
    const values = [...names.keys()].filter(Boolean).sort((a, b) => b.length - a.length);
    const pattern = new RegExp(values.map(RegExp.escape).join("|"), "g");
    return inEachText(data, (text) => text.replace(pattern, (value) => `{{${names.get(value)}}}`));
  }
}

/** A copy of plain data with each string changed, the keys of objects included. */
export function inEachText<Data>(data: Data, change: (text: string) => string): Data {
  if (typeof data === "string") return change(data) as Data;
  if (typeof data !== "object" || data === null) return data;
  if (Array.isArray(data)) return data.map((item) => inEachText(item, change)) as Data;
  return Object.fromEntries(inEachText(Object.entries(data), change)) as Data;
}

export const TIME = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z/g;
