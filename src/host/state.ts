import * as v from "valibot";
import { attempt, Failure } from "./errors.ts";
import { lstat, makePrivateFolder, readText, writeAtomically } from "./files.ts";
import { dirname } from "./paths.ts";

const STATE_SIZE_LIMIT = 64 * 1024 * 1024;

/** A versioned JSON file of asylum's own. */
export class StateFile<Schema extends v.GenericSchema<object>> {
  constructor(readonly path: string, private version: number, private schema: Schema) {}

  /**
   * Undefined if the file is missing or corrupt; a corrupt one is kept beside it as `.corrupt`.
   * One from a newer asylum is an error, because writing over it would lose what it holds.
   */
  read(): v.InferOutput<Schema> | undefined {
    const text = readText(this.path, { limit: STATE_SIZE_LIMIT });
    if (text === undefined) return undefined;
    const data = parseJson(text);
    if (v.is(v.object({ version: v.number() }), data)) {
      if (data.version > this.version) {
        throw new Failure(
          `${this.path} was written by a newer asylum (format ${data.version}; this one reads ${this.version}).`,
          "Run `asylum self-update`.",
        );
      }
      const parsed = v.safeParse(this.schema, data);
      if (parsed.success) return parsed.output;
    }
    writeAtomically(`${this.path}.corrupt`, text);
    return undefined;
  }

  /** For a file whose loss would lift a protection. */
  isDamaged(): boolean {
    return lstat(this.path) !== undefined && this.read() === undefined;
  }

  write(state: v.InferOutput<Schema>): void {
    makePrivateFolder(dirname(this.path));
    writeAtomically(this.path, `${JSON.stringify({ version: this.version, ...state }, null, 2)}\n`);
  }
}

/** Undefined for text that is not JSON. */
export function parseJson(text: string): unknown {
  return attempt(() => JSON.parse(text), SyntaxError);
}
