import { attempt } from "./errors.ts";
import { readText } from "./files.ts";

/** Lists this process's running children, for whoever has to wait for them after its death. */
export class PidFile {
  private pids = new Set<number>();

  /** Nothing is written unless the file exists. */
  constructor(private path: string) {}

  static read(path: string): number[] | undefined {
    return readText(path)?.split("\n").map(Number).filter((pid) => pid > 1);
  }

  add(child: Deno.ChildProcess): void {
    this.pids.add(child.pid);
    this.save();
    child.status.then(() => this.pids.delete(child.pid) && this.save());
  }

  private save(): void {
    // A full disk must not fail the call that is under way, which may be the one to free it.
    attempt(() => Deno.writeTextFileSync(this.path, [...this.pids].join("\n"), { create: false }));
  }
}
