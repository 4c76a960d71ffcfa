// Makes a branch sandbox's clone. Git may run in it here, as no sandbox has written to it yet.

import { lineage } from "../checkpoints/layout.ts";
import type { Flags } from "../cli/args.ts";
import { loadConfig } from "../config/load.ts";
import { fields } from "../git/repository.ts";
import { git, tryGit } from "../git/run.ts";
import { sweepGuard } from "../guard/guard.ts";
import { Failure, UsageError } from "../host/errors.ts";
import { makePrivateFolder, remove, writeAtomically } from "../host/files.ts";
import type { Host } from "../host/host.ts";
import { below, join } from "../host/paths.ts";
import { inline, lastLines, plural, printableLine } from "../host/text.ts";
import { findHidden, isHidden } from "../project/hidden.ts";
import { checkoutOf, type Project, suggest } from "../project/identity.ts";
import { Checkout, commitQuery, lines, LOCAL_ONLY, revisions } from "./checkout.ts";
import { LfsStore } from "./lfs/store.ts";
import { sendLfs } from "./lfs/transfer.ts";
import { fillIn } from "./lfs/work-tree.ts";
import { removeWithReadOnly } from "./manage.ts";
import { packObjects } from "./pack.ts";
import { branchPath, type BranchRecord, withoutCredentials } from "./record.ts";

/** Without the user's own config, no filter that .gitattributes names is defined. */
const NO_CONFIG = {
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_CONFIG_NOSYSTEM: "1",
  HOME: "/dev/null",
  XDG_CONFIG_HOME: "",
};
const SHA256 = "--object-format=sha256";

export async function createClone(
  host: Host,
  project: Project,
  flags: Flags,
): Promise<BranchRecord> {
  const { config } = await loadConfig(host, project, flags);
  const clone = new Clone(host, project, flags.branch ?? "");
  removeWithReadOnly(branchPath(project));
  makePrivateFolder(branchPath(project));
  try {
    const base = flags.repo === undefined
      ? await clone.fromCheckout(flags.from)
      : await clone.fromRemote(flags.repo, flags.from);
    const tips = await clone.git(["for-each-ref", "--format=%(objectname)"]);
    const hidden = await clone.checkOut(base, config.hide);
    const lacking = await clone.fillInLfs(flags.repo !== undefined);
    // Git signs its reflogs with the names of this user and this machine.
    remove(join(project.root, ".git/logs"));
    const origin = flags.repo === undefined ? undefined : withoutCredentials(flags.repo);
    host.terminal.note(
      `Made the branch sandbox ${clone.name} at commit ${base.slice(0, 7)}` +
        (origin ? ` of ${origin}.` : ". Uncommitted changes are not in it."),
    );
    if (lacking.length > 0) {
      host.terminal.warn(
        `It has only a pointer for ${plural(lacking.length, "Git LFS file")}: ` +
          `${inline(lacking.map(printableLine), 5)}.\n` +
          `${suggest(project, "run git lfs pull")} fetches the content from your server.`,
      );
    }
    const known = { cloned: [...new Set([base, ...lines(tips)])], applied: [], synced: [] };
    return { name: clone.name, base, from: flags.from, repo: origin, ...known, hidden };
  } catch (error) {
    removeWithReadOnly(branchPath(project));
    throw error;
  }
}

class Clone {
  constructor(private host: Host, private project: Project, readonly name: string) {}

  git(args: string[], input?: string | Uint8Array) {
    const env = { ...NO_CONFIG, ...LOCAL_ONLY };
    return git(this.host, args, { cwd: this.project.root, env, input });
  }

  /** Clones the user's branches, remote branches and origin. Returns the commit to start from. */
  async fromCheckout(from: string | undefined): Promise<string> {
    const { host, project } = this;
    await sweepGuard(host, checkoutOf(project), { final: false });
    const advice = "Run `git init` and commit, or clone another repository with --repo URL.";
    const checkout = new Checkout(host, checkoutOf(project), advice);
    const base = from === undefined
      ? await checkout.commit(`refs/heads/${this.name}`) ?? await checkout.commit("HEAD")
      : await checkout.commit(from);
    if (!base) throw noStartCommit(from);

    const promisor = await checkout.promisor();
    if (promisor) await requireFiles(checkout, base);

    // Not `git clone`, which fails on a partial clone: it would have to fetch what that lacks.
    const gitDir = join(project.root, ".git");
    Deno.mkdirSync(project.root);
    await this.git(["init", "--quiet", "--template=", ...base.length === 64 ? [SHA256] : []]);
    const refs = await checkout.refs("refs/heads", "refs/tags", "refs/remotes");
    const tips = [base, ...refs.values()];
    const { shallow } = await packObjects(checkout, join(gitDir, "objects"), tips, { promisor });
    if (shallow.length > 0) writeAtomically(join(gitDir, "shallow"), revisions(shallow), 0o644);
    const packed = [...refs].map(([name, id]) => `${id} ${name}\n`).join("");
    writeAtomically(join(gitDir, "packed-refs"), packed, 0o644);
    const branches = [...refs].flatMap(([name, id]) => name.startsWith("refs/heads/") ? id : []);
    await sendLfs(checkout, [base, ...branches], new LfsStore(gitDir));

    for (const remote of new Set(["origin", promisor ?? "origin"])) {
      const url = await checkout.query(["config", "--get", `remote.${remote}.url`]);
      if (url) await this.git(["remote", "add", "--", remote, withoutCredentials(url)]);
    }
    if (promisor) {
      const key = `remote.${promisor}.partialCloneFilter`;
      await this.git(["config", `remote.${promisor}.promisor`, "true"]);
      await this.git(["config", "--", key, await checkout.query(["config", key]) ?? "blob:none"]);
    }
    return base;
  }

  /** Clones with the user's own git config, which is where their credentials are. */
  async fromRemote(url: string, from: string | undefined): Promise<string> {
    const { host, project } = this;
    const shown = withoutCredentials(url);
    host.terminal.note(`Cloning ${shown}`);
    const args = ["clone", "--quiet", "--no-local", "--template=", "--no-checkout"];
    args.push("--origin=origin", "--", url, project.root);
    const { ok, stderr } = await this.withCredentials(args, host.cwd);
    if (!ok) {
      throw new Failure(
        `${shown} could not be cloned: ${lastLines(stderr, 5).replaceAll(url, shown)}`,
        "Check the address, and that `git clone` works with it on this machine.",
      );
    }
    if (shown !== url) await this.git(["remote", "set-url", "--", "origin", shown]);
    const starts = from === undefined ? [`origin/${this.name}`, "HEAD"] : [from, `origin/${from}`];
    for (const name of starts) {
      const found = await tryGit(host, commitQuery(name), { cwd: project.root });
      if (found.ok) return found.stdout.trim();
    }
    throw noStartCommit(from);
  }

  private withCredentials(args: string[], cwd: string) {
    const { canPrompt } = this.host.terminal;
    const env: Record<string, string> = canPrompt ? {} : { GIT_TERMINAL_PROMPT: "0" };
    return tryGit(this.host, args, { cwd, env, detached: !canPrompt });
  }

  /** Gives the checked-out Git LFS files their content. Returns those that stay pointers. */
  async fillInLfs(mayFetch: boolean): Promise<string[]> {
    const { root } = this.project;
    const store = new LfsStore(join(root, ".git"));
    const fill = () => fillIn((args, { input }) => this.git(args, input), root, store);
    const lacking = await fill();
    if (lacking.length === 0 || !mayFetch) return lacking;
    await this.withCredentials(["-c", "lfs.storage=lfs", "lfs", "fetch", "origin", "HEAD"], root);
    // A failure's log lists the user's git variables and paths.
    remove(join(store.folder, "logs"));
    return await fill();
  }

  /** Returns the hidden files. Git takes them for unchanged, so no commit deletes them. */
  async checkOut(base: string, hide: string[]): Promise<string[]> {
    await this.git(["update-ref", `refs/heads/${this.name}`, base]);
    await this.git(["symbolic-ref", "HEAD", `refs/heads/${this.name}`]);
    await this.git(["read-tree", base]);
    const hidden = hide.length > 0 ? await this.hiddenFiles(hide) : [];
    if (hidden.length > 0) {
      await this.git(["update-index", "--skip-worktree", "-z", "--stdin"], hidden.join("\0"));
    }
    await this.git(["checkout-index", "--index", "--all"]);
    return hidden;
  }

  private async hiddenFiles(patterns: string[]): Promise<string[]> {
    const { root } = checkoutOf(this.project);
    // In the checkout, a pattern also hides what a link of that name leads to.
    const covered = new Set(findHidden(root, patterns).map(({ path }) => below(root, path)));
    return fields(await this.git(["ls-files", "-z"]))
      .filter((path) => isHidden(patterns, path) || lineage(path).some((up) => covered.has(up)));
  }
}

/** Fetching them is left to the user, as it runs whatever the repository's config names. */
async function requireFiles(checkout: Checkout, commit: string): Promise<void> {
  const listed = await checkout.git(["rev-list", "--objects", "--missing=print", "-1", commit]);
  if (!/^\?/m.test(listed.stdout)) return;
  const [empty] = lines(
    await checkout.git(["hash-object", "-t", "tree", "--stdin"], { input: "" }),
  );
  throw new Failure(
    `This partial clone has not fetched all the files of commit ${commit.slice(0, 7)}.`,
    `Fetch them with \`git diff --shortstat ${empty} ${commit.slice(0, 12)}\`, then try again.`,
  );
}

function noStartCommit(from: string | undefined): UsageError {
  return from === undefined
    ? new UsageError("The repository has no commit to start from.", "Commit, then try again.")
    : new UsageError(`--from ${from} names no commit.`, "Give a branch, a tag or a commit's id.");
}
