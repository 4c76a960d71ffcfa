# shellcheck shell=sh source=/dev/null disable=SC2154 # see version-common.sh
# One of a project's `versions`: TOOL VERSION. It comes from the first place that has it: the image,
# npm or Debian, then mise. One that cannot be had is recorded, and the build goes on.
. /etc/asylum/steps/common.sh
. /etc/asylum/steps/version-common.sh
. /etc/asylum/steps/version-npm.sh
. /etc/asylum/steps/version-debian.sh

tool=$1 wanted=$2

from_image() {
  own=$(image_version "$tool") || return
  # The image's Node is the newest long-term release that this asylum knows.
  satisfies "$own" || [ "$tool $wanted" = "node lts" ] || return
  case $tool in
    python) mkdir -p "$installs/python" && ln -s /opt/python "$installs/python/$own" ;;
    node) link_programs "$own" /usr/local/bin/node /usr/local/bin/npm /usr/local/bin/npx ;;
    *) link_programs "$own" "$(command -v "$tool")" ;;
  esac
}

from_packages() {
  case $tool in
    node) node_from_npm ;;
    npm | pnpm | yarn | bun | lefthook) tool_from_npm ;;
    go | rust | pre-commit) from_debian ;;
    *) return 1 ;;
  esac
}

from_mise() {
  case $wanted in
    any | '>='*) request=$tool@latest ;;
    *) request=$tool@$wanted ;;
  esac
  export MISE_RUSTUP_HOME=/opt/rustup MISE_CARGO_HOME=/opt/cargo MISE_PYTHON_COMPILE=0
  # mise's own npm client refuses some mirrors.
  export MISE_NPM_PACKAGE_MANAGER=npm
  try_mise install --system "$request" || return
  if [ "$tool" = rust ]; then
    # rustup's own commands would look for their toolchains in the user's home.
    use "$(mise exec "$request" -- rustc --print sysroot)/bin"
  else
    mise bin-paths "$request" | while IFS= read -r folder; do use "$folder"; done
  fi
}

# A Go or Rust of another version is of more use than none, and a near Node than the image's.
substitute() {
  case $tool:$wanted in
    go:[0-9]*) wanted=">=$wanted" && from_debian && return ;;
    node:*.* | npm:*.* | pnpm:*.* | yarn:*.*) wanted=${wanted%%.*} && from_packages && return ;;
  esac
  case $tool in go | rust | pre-commit | lefthook) wanted=latest && from_packages && return ;; esac
  installed=$(image_version "$tool") || true
}

from_image || from_packages || from_mise || {
  substitute
  note_unmet "$1" "$2" "$installed"
}

# pnpm would fetch the version in package.json before each command, and without a network wait for
# minutes in silence.
if [ "$tool" = pnpm ]; then echo 'export pnpm_config_pm_on_fail=warn' >>"$profile"; fi
