# shellcheck shell=sh disable=SC2034,SC2154 # the step that sources this sets `tool` and `wanted`
# What the steps that install a project's `versions` share.

# mise looks here too, so `mise install` in the sandbox finds these tools installed.
installs=/usr/local/share/mise/installs
# Sourced by /etc/asylum/env.sh.
profile=/etc/asylum/versions.sh
installed=''
touch /etc/asylum/unmet

# satisfies VERSION
satisfies() {
  case $wanted in
    any) ;;
    '>='*) dpkg --compare-versions "$1" ge "${wanted#>=}" ;;
    *) case $1 in "$wanted" | "$wanted".*) ;; *) return 1 ;; esac ;;
  esac
}

# image_version TOOL. Only for names that are known here, as it runs the command of that name.
image_version() {
  case $1 in node | npm | pnpm | yarn | bun | python | poetry | uv) ;; *) return 1 ;; esac
  PATH=/opt/python/bin:$PATH HOME=$scratch "$1" --version 2>/dev/null | grep -Eom1 '[0-9]+(\.[0-9]+)+'
}

# use FOLDER. Puts it on every session's PATH.
use() {
  echo "asylum_path_first '$1'" >>"$profile"
}

# link_programs VERSION PROGRAM...
link_programs() {
  installed=$1
  shift
  mkdir -p "$installs/$tool/$installed/bin" && ln -s "$@" "$installs/$tool/$installed/bin" &&
    use "$installs/$tool/$installed/bin"
}

# try_mise ARGUMENT... Keeps its output for `note_unmet`.
try_mise() {
  HOME=$scratch timeout --verbose 900 mise "$@" >mise.log 2>&1 && return
  cat mise.log >&2
  return 1
}

# note_unmet TOOL WANTED INSTEAD. image/versions.ts reads these lines.
note_unmet() {
  error=$(grep -m1 -e '^mise ERROR' -e '^timeout:' mise.log || head -n1 mise.log)
  printf '%s\t%s\t%s\t%s\n' "$@" "$error" >>/etc/asylum/unmet
}
