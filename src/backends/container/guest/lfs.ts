// Git LFS's filter, for the sandbox's system-wide git config.

import { formatGitConfig } from "../../../git/config.ts";
import { GUEST } from "../names.ts";
import script from "./lfs.sh" with { type: "text" };

export const LFS_FILES = { "lfs.sh": script };

/** What `git lfs install` sets, but for the check in lfs.sh. */
export const LFS_CONFIG = formatGitConfig([
  ["filter.lfs.clean", "git-lfs clean -- %f"],
  ["filter.lfs.smudge", "git-lfs smudge -- %f"],
  ["filter.lfs.process", `/bin/sh ${GUEST}/lfs.sh filter-process`],
  ["filter.lfs.required", "true"],
]);
