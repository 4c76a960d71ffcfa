// Makes a tree from another one and a list of edits, with a single `git fast-import`.

import type { Repository } from "../git/repository.ts";
import { largeObjectsEnv } from "./compaction.ts";

const BUFFER_SIZE = 256 * 1024;

/** Only `files` are compressed: git's `objects` are already, and a prompt waits for `large` ones. */
export type Destination = "files" | "large" | "objects";

interface Content {
  size: number;
  /** Fills some of `buffer`; null at the end. */
  readSync(buffer: Uint8Array): number | null;
}

export function contentOf(text: string): Content {
  let rest = new TextEncoder().encode(text);
  return {
    size: rest.length,
    readSync(buffer) {
      const part = rest.subarray(0, buffer.length);
      buffer.set(part);
      rest = rest.subarray(part.length);
      return part.length;
    },
  };
}

export class TreeWriter {
  private buffer = new Uint8Array(BUFFER_SIZE);
  private filled = 0;
  private input: WritableStreamDefaultWriter<Uint8Array>;

  private constructor(child: Deno.ChildProcess) {
    this.input = child.stdin.getWriter();
  }

  /** The new tree's id. Its objects arrive as one pack, whole or not at all. */
  static async write(
    repository: Repository,
    { base, destination = "files" }: { base?: string; destination?: Destination },
    edit: (writer: TreeWriter) => Promise<void>,
  ): Promise<string> {
    const settings = [
      "-c",
      `pack.compression=${destination === "files" ? 1 : 0}`,
      "-c",
      "fastimport.unpackLimit=0",
    ];
    // Otherwise glibc may return zlib's memory to the kernel after each file, at four times the cost.
    const env = {
      MALLOC_TOP_PAD_: String(16 * 1024 * 1024),
      ...destination === "large" && largeObjectsEnv(repository),
    };
    const child = repository.start([...settings, "fast-import", "--quiet", "--done", "--depth=0"], {
      env,
    });
    const output = child.output();
    const writer = new TreeWriter(child);
    try {
      await writer.send("commit refs/import\nmark :1\ncommitter asylum <> 0 +0000\ndata 0\n\n");
      if (base) await writer.send(`M 040000 ${base} ""\n`);
      await edit(writer);
      // Only the tree is wanted. With no ref to update, a kill leaves no lock behind.
      await writer.send('\nls :1 ""\nreset refs/import\n\ndone\n');
      await writer.flush();
    } catch (error) {
      // A broken pipe means that git failed. Its stderr is reported below.
      if (!(error instanceof Deno.errors.BrokenPipe)) throw error;
    } finally {
      await writer.input.close().catch(() => {});
      await output;
    }
    const { success, stdout, stderr } = await output;
    const tree = new TextDecoder().decode(stdout).match(/^040000 tree (\w+)/)?.[1];
    if (!success || !tree) throw repository.failure(new TextDecoder().decode(stderr));
    return tree;
  }

  async remove(key: string): Promise<void> {
    await this.send(`D ${quote(key)}\n`);
  }

  /** Puts a blob that is in the repository already. */
  async link(key: string, gitMode: string, id: string): Promise<void> {
    await this.send(`M ${gitMode} ${id} ${quote(key)}\n`);
  }

  async put(key: string, gitMode: string, content: Content): Promise<void> {
    await this.send(`M ${gitMode} inline ${quote(key)}\ndata ${content.size}\n`);
    await this.copy(content);
    await this.send("\n");
  }

  private send(text: string): Promise<void> {
    return this.copy(contentOf(text));
  }

  private async copy(content: Content): Promise<void> {
    for (let left = content.size; left > 0;) {
      const room = this.buffer.subarray(this.filled, this.filled + left);
      // A file that shrinks meanwhile is padded. Its new stamp has the next snapshot reread it.
      const count = content.readSync(room) || room.fill(0).length;
      this.filled += count;
      left -= count;
      if (this.filled === BUFFER_SIZE) await this.flush();
    }
  }

  private async flush(): Promise<void> {
    await this.input.write(this.buffer.subarray(0, this.filled));
    this.filled = 0;
  }
}

function quote(key: string): string {
  return `"${key.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
}
