# shellcheck shell=sh
# Sourced by the programs that ask the host. They belong to the release that started the sandbox and
# the bridge to the launcher's, so their requests must stay as they are.

# ask_host JSON [SECONDS]: prints the answer, which is `null` if the host does not offer that.
ask_host() {
  [ -n "${ASYLUM_BRIDGE-}" ] || return 1
  # The bridge starts beside the session, and again after it was killed. But a program that has
  # outlived its session, as one in tmux can, would wait in vain.
  retries=0
  for leader in "${ASYLUM_BRIDGE%/*}/${ASYLUM_BRIDGE##*-}".*; do
    [ ! -d "/proc/${leader##*.}" ] || retries=150
  done
  printf '%s\n' "$1" | socat -t "${2-30}" -T "${2-30}" - \
    "UNIX-CONNECT:$ASYLUM_BRIDGE,retry=$retries,interval=0.02" 2>/dev/null
}

# run_real ARG...: becomes the real program of this name, if the sandbox has one.
run_real() {
  [ ! -x "/usr/bin/${0##*/}" ] || exec "/usr/bin/${0##*/}" "$@"
}
