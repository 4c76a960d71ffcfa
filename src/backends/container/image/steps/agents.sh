# shellcheck shell=sh source=/dev/null
# The newest release of each agent that runs.
. /etc/asylum/steps/common.sh

# install_native COMMAND PACKAGE [FLAG...]
# The executable is in an optional package, which npm passes over if it cannot get it. That one
# reaches a registry minutes after the release that names it.
install_native() {
  command=$1 package=$2
  shift 2
  npm_install "$@" "$package@latest"
  HOME=${scratch:?} "$command" --version && return
  newest=$(jq -r .version "$(npm root --global)/$package/package.json")
  echo "$package $newest does not run, so the release before it is installed." >&2
  npm_install "$@" "$package@<$newest"
  HOME=$scratch "$command" --version
}

install_native claude @anthropic-ai/claude-code
# Their install scripts only fetch optional parts, from sites that a firewall may not allow.
install_native codex @openai/codex --ignore-scripts
npm_install --ignore-scripts @google/gemini-cli@latest

# A project may put an older Node first on PATH.
sed -i --follow-symlinks '1s|^#!/usr/bin/env node|#!/usr/local/bin/node|' \
  /usr/local/bin/codex /usr/local/bin/gemini
