# shellcheck shell=bash
# Sourced by git.sh where the project is a subfolder of its repository. The other files are missing
# here, so plain git would commit their deletion. To prevent that they must be marked skip-worktree,
# but not in the index that the host uses too. So each command gets a copy of the index, and what
# it changes there is carried back.
: "${git:?}" "${git_dir:?}" "${top:?}" "${folder:?}"

args=("$@")
at=0
while [[ ${args[at]-} = -* ]]; do
  case ${args[at]} in -[Cc] | --git-dir | --work-tree | --namespace | --config-env) ((at++)) ;; esac
  ((at++))
done
command=${args[at]-}
words=("${args[@]:at+1}")

# These need no index, or make another repository's.
case $command in '' | clone | init | worktree | config | rev-parse | log) exec "$git" "$@" ;; esac
[[ $("$git" "${args[@]:0:at}" rev-parse --absolute-git-dir 2>/dev/null) -ef $git_dir ]] ||
  exec "$git" "$@"

# A collection that outlived the copy would take staged files for garbage.
sparse=(-c gc.autoDetach=false -c maintenance.autoDetach=false)
full_index=(-c index.sparse=false -c advice.sparseIndexExpanded=false)
sparse+=(-c core.sparseCheckout=true -c core.sparseCheckoutCone=false "${full_index[@]}"
  -c sparse.expectFilesOutsideOfPatterns=true)
# As in a hook, which has the copy already.
[[ -z ${GIT_INDEX_FILE-} ]] || exec "$git" "${sparse[@]}" "$@"

outside=":(top,literal,exclude)$folder"

plain() {
  "$git" -C "$top" --git-dir="$git_dir" --work-tree="$top" --no-pager -c core.hooksPath=/dev/null \
    -c core.fsmonitor=false -c core.sparseCheckout=false "${full_index[@]}" "$@"
}

# on_index NAME ARGS...
on_index() { GIT_INDEX_FILE=$work/$1 plain "${@:2}"; }

fail() {
  printf 'asylum: error: %s\n  %s\n' "$1" "$2" >&2
  exit 128
}

# refuse_if_outside RANGE, in which @@ stands for each commit that the command names.
refuse_if_outside() {
  local word id
  for word in "${words[@]}"; do
    [[ $word != - ]] || word='@{-1}'
    id=$(plain rev-parse -q --verify --end-of-options "$word^{commit}" 2>/dev/null ||
      plain rev-parse -q --verify "refs/remotes/origin/$word" 2>/dev/null) || continue
    [[ -z $(plain diff --name-only "${1//@@/$id}" -- "$outside" 2>/dev/null) ]] ||
      fail "This would change files outside $folder, which the sandbox cannot write." \
        "Run this git $command on the host."
  done
}

if alias=$(plain config "alias.$command" 2>/dev/null); then
  read -ra meant <<<"$alias"
  command=${meant[0]-} words=("${meant[@]:1}" "${words[@]}")
fi
case "$command ${words[*]} " in
  *' -- '*) ;;
  'checkout '* | 'switch '* | 'reset '*--hard* | 'reset '*--keep*) refuse_if_outside HEAD..@@ ;;
  'merge  ' | 'rebase  ') words=('@{upstream}') && refuse_if_outside HEAD...@@ ;;
  'merge '* | 'rebase '*) refuse_if_outside HEAD...@@ ;;
  'cherry-pick '* | 'revert '*) refuse_if_outside '@@^!' ;;
  'pull '*)
    fail "git pull may change files outside $folder, which the sandbox cannot write." \
      'Run git fetch and then git merge or git rebase, or pull on the host.'
    ;;
  'sparse-checkout '*) fail "The sandbox has only $folder." 'Run this on the host.' ;;
esac

lock=''
lock_index() {
  local tries=0
  until [[ -n $lock ]] || (set -C && : >"$git_dir/index.lock") 2>/dev/null; do
    ((tries++ < 50)) || fail "$git_dir/index.lock exists, or cannot be made." \
      'If no other git is running, here or on the host, delete it and try again.'
    sleep 0.1
  done
  lock=$git_dir/index.lock
}

# With its time, by which git tells whether a file may have changed since.
copy_index() { [[ ! -e $git_dir/index ]] || cp -p "$git_dir/index" "$work/$1"; }

entries() { on_index "$1" ls-files --stage -z | LC_ALL=C sort -z >"$work/$1.list"; }

# Entry by entry, which keeps the host's own marks, and what it has staged meanwhile.
carry_back() {
  entries before && entries copy || return
  LC_ALL=C comm -z -23 "$work/before.list" "$work/copy.list" | sed -z 's/^[0-7]*/0/' >"$work/changes"
  LC_ALL=C comm -z -13 "$work/before.list" "$work/copy.list" >>"$work/changes"
  [[ -s $work/changes ]] || return 0
  if cut -z -f2- "$work/changes" | folder=$folder/ perl -0ne \
    '$found = 1 if index($_, $ENV{folder}); END { exit !$found }'; then
    echo "asylum: warning: Files outside $folder changed in git's index, but not on the host's" \
      "disk. Look at git status there before the next commit." >&2
  fi
  # Removing a path removes all its stages, also those that are as before.
  on_index copy ls-files --unmerged -z >>"$work/changes"
  on_index copy diff-files --name-only --diff-filter=A -z >"$work/intended"
  lock_index
  copy_index new && on_index new update-index -z --index-info <"$work/changes" || return
  if [[ -s $work/intended ]]; then
    on_index new update-index -z --force-remove --stdin <"$work/intended" &&
      on_index new --literal-pathspecs add --force --intent-to-add --pathspec-file-nul \
        --pathspec-from-file="$work/intended" || return
  fi
  on_index new update-index -q --unmerged --ignore-missing --refresh >/dev/null
  cp -p "$work/new" "$lock" && mv "$lock" "$git_dir/index" && lock=''
}

# What the host has staged outside is not for this command to commit or drop, unless it finishes a
# merge or the like.
leave_out_staged() {
  local mark
  for mark in MERGE_HEAD CHERRY_PICK_HEAD REVERT_HEAD rebase-merge rebase-apply; do
    [[ ! -e $git_dir/$mark ]] || return 0
  done
  on_index copy diff-index --cached --quiet HEAD -- "$outside" 2>/dev/null ||
    on_index copy reset -q -- "$outside"
}

work=$(mktemp -d) || exit 128
trap 'rm -rf "$work" ${lock:+"$lock"}' EXIT
# Git gets the signal too, and what it has done by then must still be carried back.
trap : INT HUP TERM

# A commit from a copy that has gone stale would take back another's.
case $command in commit | merge | rebase | cherry-pick | revert | am) lock_index ;; esac
copy_index copy && leave_out_staged &&
  on_index copy ls-files -t -z -- "$outside" | sed -zn 's/^H //p' |
  on_index copy update-index -z --skip-worktree --stdin || exit 128
[[ ! -e $work/copy ]] || cp -p "$work/copy" "$work/before"

GIT_INDEX_FILE=$work/copy "$git" "${sparse[@]}" "$@"
status=$?
cmp -s "$work/before" "$work/copy" || carry_back ||
  fail "What git $command staged could not be saved." 'Check git status, and stage it again.'
exit $status
