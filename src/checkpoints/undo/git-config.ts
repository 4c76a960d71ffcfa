// Undoes a repository's config key by key, so that the user's own settings stay.

import type { GitSetting } from "../../git/config.ts";
import { additions, parseConfig } from "../../guard/git-config.ts";
import { readBytes, remove } from "../../host/files.ts";
import type { Change, FileState } from "../compare.ts";
import { isSameState } from "../steps.ts";
import type { Store } from "../store.ts";

export function isConfigKey(key: string): boolean {
  return /^git\/@[^/]+\/((modules\/.+|worktrees\/[^/]+)\/)?config(\.worktree)?$/.test(key);
}

/** None for a missing file, and undefined for one that git rejects. */
export async function settingsOf(
  store: Store,
  file?: FileState,
): Promise<GitSetting[] | undefined> {
  const [text = ""] = await store.readTexts(file ? [file.id] : []);
  return await parseConfig(store.host, text);
}

/** `now` without the change. A key that the user has set since keeps the user's value. Pure. */
export function withoutChange(now: GitSetting[], before: GitSetting[], after: GitSetting[]) {
  const usersKeys = new Set(
    [...additions(after, now), ...additions(now, after)].map(([key]) => key),
  );
  const back = additions(after, before).filter(([key]) => !usersKeys.has(key));
  return [...additions(additions(before, after), now), ...back];
}

export async function reverseConfig(store: Store, history: Change<FileState>[], now?: FileState) {
  let state = now;
  for (const { before, after } of history.toReversed()) {
    if (isSameState(state, after)) state = before;
    else if (state) {
      const [current, earlier, later] = await Promise.all(
        [state, before, after].map((file) => settingsOf(store, file)),
      );
      if (!current || !earlier) state = earlier ? before : state;
      else {
        const wanted = withoutChange(current, earlier, later ?? []);
        const isAsBefore =
          additions(wanted, earlier).length + additions(earlier, wanted).length === 0;
        state = isAsBefore ? before : await withSettings(store, state, current, wanted);
      }
    }
  }
  return state;
}

/** Git makes the edits, which keeps the file's comments and order. */
export async function withSettings(
  store: Store,
  file: FileState,
  current: GitSetting[],
  wanted: GitSetting[],
) {
  const path = store.temporaryPath();
  Deno.writeFileSync(path, await store.readBlob(file.id), { mode: 0o600 });
  try {
    const edit = (...args: string[]) => store.tryGit(["config", `--file=${path}`, ...args]);
    const differing = [...additions(current, wanted), ...additions(wanted, current)];
    for (const key of new Set(differing.map(([key]) => key))) {
      await edit("--unset-all", "--", key);
      for (const setting of wanted) if (setting[0] === key) await edit("--add", "--", ...setting);
    }
    return { ...file, id: await store.writeBlob(readBytes(path, { limit: Infinity }) ?? "") };
  } finally {
    remove(path);
  }
}
