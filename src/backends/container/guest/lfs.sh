#!/bin/sh
# lfs.sh [ARGS]: sees to Git LFS's pre-push hook, then runs git-lfs with ARGS if there are any.
# Without that hook a push succeeds and uploads no content. git-lfs installs it when it can, and
# says nothing when it cannot.

# husky keeps the user's script one folder up, and lefthook runs git-lfs itself.
uploads() {
  grep -RqsE 'lfs|lefthook' -- "$hook"* "${hook%/*}/../pre-push"
}

if hook=$(git rev-parse --git-path hooks/pre-push 2>/dev/null) && ! uploads; then
  git-lfs update </dev/null >/dev/null 2>&1
  uploads || {
    why="its hook is missing and the hooks are read-only"
    fix="\`git lfs install\` on the host once this sandbox has ended"
    [ ! -e "$hook" ] || why="the pre-push hook does not run git-lfs" fix="\`git lfs pre-push\` in that hook"
    echo "asylum: warning: \`git push\` will not upload Git LFS content, as $why."
    echo "  Run \`git lfs push REMOTE BRANCH\` before each push, or $fix."
  } >&2
fi

[ $# -eq 0 ] || exec git-lfs "$@"
