# shellcheck shell=sh
# Sourced by the programs that stand in for a desktop's. They belong to the release that started the
# sandbox and the bridge to the launcher's, so their requests must stay as they are.

# ask_host JSON: prints the answer, which is `null` if the host does not offer that. Fails without one.
ask_host() {
  [ -n "${ASYLUM_BRIDGE-}" ] || return 1
  # The bridge starts beside the session, and again after it was killed.
  printf '%s\n' "$1" |
    socat -t 30 -T 30 - "UNIX-CONNECT:$ASYLUM_BRIDGE,retry=60,interval=0.05" 2>/dev/null
}

# run_real ARG...: becomes the real program of this name, if the sandbox has one.
run_real() {
  for folder in /usr/bin /bin; do
    [ ! -x "$folder/${0##*/}" ] || exec "$folder/${0##*/}" "$@"
  done
}
