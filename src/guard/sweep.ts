// Compares the project with the baseline, and quarantines or reports each difference.

import { attempt, messageOf } from "../host/errors.ts";
import { makePrivateFolder, writeAtomically } from "../host/files.ts";
import { randomId } from "../host/hash.ts";
import type { Host } from "../host/host.ts";
import { basename, below, dirname, isWithin } from "../host/paths.ts";
import type { Project } from "../project/identity.ts";
import { adopt, type Baseline, copyOf, type Entry, guardPath, isSame } from "./baseline.ts";
import { type BlindSpot, blindSpots, makeNameable } from "./blind-spots.ts";
import { readEntry, type Reading } from "./entries.ts";
import type { Finding } from "./findings.ts";
import { type Inventory, type Role, takeInventory } from "./inventory.ts";
import { type Change, judge, type Offence } from "./judge.ts";
import { followMoves, noteReplacement, returnGitFolder } from "./moves.ts";
import {
  keptPath,
  quarantine,
  remainderPath,
  renameInPlace,
  reopen,
  type Replacement,
} from "./quarantine.ts";
import { wasOutOfReach } from "./read-only.ts";
import { Scanner } from "./scan.ts";

/** Each repair can uncover more, but a live sandbox must not keep a sweep going for ever. */
const MAX_ROUNDS = 8;

export class Sweep {
  readonly name = `${new Date().toISOString().replace(/[-:]|\.\d+/g, "")}-${randomId()}`;
  findings: Finding[] = [];
  projectRoots = new Set<string>();
  private repaired = false;

  /** Updates `baseline` as it goes. A `thorough` sweep trusts no stamp and no earlier verdict. */
  constructor(
    private host: Host,
    private project: Project,
    private baseline: Baseline,
    private thorough: boolean,
  ) {}

  async run(): Promise<void> {
    const { host, project, baseline } = this;
    const scanner = new Scanner(guardPath(project, "folders.json"), host.stateDir, this.thorough);
    const ownIdentity = baseline.repositories[`${project.root}/.git`];
    for (let round = 0; round < MAX_ROUNDS; round++) {
      this.repaired = false;
      // This round finds again whatever is still stuck.
      this.findings = this.findings.filter(({ outcome }) => outcome !== "stuck");
      const scan = scanner.scan(baseline.territory);
      const inventory = takeInventory(scan, project.root, baseline.referred);
      for (const spot of await blindSpots(scan)) await this.uncover(spot);
      await this.check(inventory, (role) => role === "pointer");
      if (ownIdentity && this.returnOwnFolder(ownIdentity, inventory)) continue;
      this.findings.push(...followMoves(baseline, project.root, inventory));
      await this.check(inventory, (role) => role !== "pointer");
      if (this.repaired) continue;
      this.findings.push(...noteReplacement(baseline, project.root));
      await this.reportHostRunChanges(inventory);
      this.projectRoots = inventory.projectRoots;
      return scanner.remember(scan);
    }
    this.note("stuck", project.root, "it keeps changing; `asylum stop` ends the sandbox");
  }

  private note(outcome: Finding["outcome"], path: string, what: string, kept?: string): void {
    this.findings.push({ outcome, path, what, kept });
    if (outcome === "moved") this.repaired = true;
  }

  /** Puts the project's `.git` back only if it was swapped: merely renamed, it runs nothing. */
  private returnOwnFolder(identity: string, inventory: Inventory): boolean {
    const { root } = this.project;
    const swap = this.findings.find(({ path, kept }) => path === `${root}/.git` && kept);
    const from = swap && returnGitFolder(root, identity, inventory);
    if (from) swap.what += ` (the real one is back from ${below(root, from)})`;
    return from !== undefined;
  }

  private async uncover(spot: BlindSpot): Promise<void> {
    const { path, state, bytes, isReachable } = spot;
    if (this.baseline.blind[path] === state) return;
    if (bytes) {
      const to = await makeNameable(dirname(path), { ...spot, bytes });
      const what = "has a name that is not UTF-8, so it could not be searched";
      if (to) this.note("moved", path, `${what}; now named ${basename(to)}`, to);
      else this.note("stuck", path, what);
    } else if (reopen(path) || reopen(dirname(path))) {
      this.repaired = true;
    } else if (isReachable) {
      this.disable(path, "a folder that git can enter but that cannot be searched");
    } else {
      this.baseline.blind[path] = state;
      this.note("named", path, "a folder that is closed to you, so it was not searched");
    }
  }

  private async check({ files }: Inventory, isDue: (role: Role) => boolean): Promise<void> {
    for (const [path, role] of files) {
      if (role === "host-run" || !isDue(role)) continue;
      const before = this.baseline.before[path];
      const seen = this.thorough ? undefined : this.baseline.seen[path];
      const reading = await readEntry(path, role, this.thorough ? undefined : seen ?? before);
      if (!reading || isSame(reading.entry, before) || isSame(reading.entry, seen)) continue;
      try {
        const earlier = new TextDecoder().decode(copyOf(this.project, before));
        const change = { ...reading, path, role, earlier };
        const offence = await judge(this.host, this.baseline, change);
        if (!offence) this.baseline.seen[path] = reading.entry;
        else if (!this.leaveIfUsers(change, offence)) this.repair(change, offence);
      } catch (error) {
        this.note("stuck", path, `could not be checked: ${messageOf(error)}`);
      }
    }
  }

  private leaveIfUsers(change: Change, { what }: Offence): boolean {
    const { path, entry } = change;
    // Where a pointer leads depends on folders that the sandbox can change.
    if (entry.leads || !wasOutOfReach(this.project, this.baseline, path, change)) return false;
    adopt(this.project, this.baseline, path, change);
    // A tool on the host may have made it from what the sandbox wrote, so it is still named.
    this.note("named", path, `${what}, from outside the sandbox and so left in place`);
    return true;
  }

  private repair({ path, entry }: Change, { what, cleaned }: Offence): void {
    const before = this.baseline.before[path];
    const replacement = cleaned === undefined
      ? this.restored(before, entry)
      : { bytes: cleaned, mode: before?.type === "file" ? before.mode : entry.mode & 0o664 };
    try {
      const store = guardPath(this.project, "aside", this.name);
      const kept = keptPath(store, this.project.root, path);
      quarantine(path, kept, replacement);
      // A full disk must not turn a repair that worked into a failure.
      if (cleaned !== undefined) attempt(() => keepRemainder(remainderPath(store, kept), cleaned));
      const isBack = replacement && cleaned === undefined;
      this.note("moved", path, isBack ? `${what} (the earlier one is back)` : what, kept);
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) this.repaired = true;
      else this.disable(path, what);
    }
  }

  private restored(before: Entry | undefined, now: Entry): Replacement | undefined {
    // The same pointer again would lead to the same wrong place.
    if (!before || isSame({ ...before, leads: now.leads }, now)) return undefined;
    if (before.type === "link") return { link: before.content };
    const bytes = copyOf(this.project, before);
    return bytes && { bytes, mode: before.mode };
  }

  private disable(path: string, what: string): void {
    const renamed = renameInPlace(path, this.baseline.territory, randomId());
    if (!renamed) return this.note("stuck", path, what);
    const how = `${basename(renamed.from)} is now named ${basename(renamed.to)}`;
    this.note("moved", path, `${what} (${how})`, renamed.to);
  }

  private async reportHostRunChanges(inventory: Inventory): Promise<void> {
    const { before, seen } = this.baseline;
    for (const [path, role] of inventory.files) {
      if (role !== "host-run") continue;
      const last = path in seen ? seen[path] : before[path];
      const reading = await readEntry(path, role, this.thorough ? undefined : last);
      if (!reading || isSame(reading.entry, last)) continue;
      seen[path] = reading.entry;
      const isNews = path in before || !this.cameWithCheckout(path, reading, inventory);
      if (isNews) this.note("named", path, last ? "changed" : "new");
    }
    // Removing a project's config lifts its restrictions from the next launch.
    for (const path of Object.keys({ ...before, ...seen })) {
      const isOwnConfig = isWithin(this.project.root, path) && /\/\.asylum[^/]*$/.test(path);
      if (!isOwnConfig || inventory.files.has(path) || seen[path] === null) continue;
      seen[path] = null;
      if (path in before) this.note("named", path, "removed");
    }
  }

  /** A new clone or worktree brings host-run files along, but no tool trusts that folder yet. */
  private cameWithCheckout(path: string, { entry }: Reading, { checkouts }: Inventory): boolean {
    const { root } = this.project;
    const isNew = (folder: string) => folder !== root && !this.baseline.checkouts.includes(folder);
    const checkout = checkouts.find((folder) => isWithin(folder, path) && isNew(folder));
    if (!checkout || this.baseline.referred.run.some((place) => isWithin(place, path))) {
      return false;
    }
    // `git init .claude` must not silence what the project's own tools read.
    if (/(^|\/)\.(?!claude\/worktrees\/|worktrees\/)/.test(below(root, checkout))) return false;
    const original = this.baseline.before[`${root}/${below(checkout, path)}`];
    return !basename(path).startsWith(".asylum") || isSame(entry, original);
  }
}

function keepRemainder(path: string, text: string): void {
  makePrivateFolder(dirname(path));
  writeAtomically(path, text);
}
