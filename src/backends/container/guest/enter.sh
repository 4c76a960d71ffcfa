#!/bin/sh
# Starts a session's command, once the sandbox is set up, with the session's own variables.

until [ -e /run/asylum/ready ]; do
  [ ! -e /run/asylum/failed ] || exit 125
  flock --shared /run true
done

# Without these the launcher died before it could say what to run with.
[ -n "${ASYLUM_SESSION-}" ] && [ -n "${ASYLUM_PARTS-}" ] || exit 125
echo $$ >"/run/asylum/sessions/$ASYLUM_SESSION.$$"

# On Ctrl-Z an agent gives up the terminal, sends TSTP to its process group and waits for CONT. No
# shell is above it to send that, so this member of the group does. The kernel stops none of them.
[ ! -t 0 ] || (
  {
    trap 'kill -CONT 0' TSTP
    tail --pid=$$ -f /dev/null &
    until wait $! || [ ! -e "/proc/$!" ]; do :; done
  } &
) </dev/null >/dev/null 2>&1

# The folder, the command and its variables come as a script in parts: see env-file.ts.
# shellcheck disable=SC2034
asylum_newline='
' asylum_part='' asylum_script=''
while [ "$ASYLUM_PARTS" -gt 0 ]; do
  ASYLUM_PARTS=$((ASYLUM_PARTS - 1))
  eval "asylum_part=\${ASYLUM_PART_$ASYLUM_PARTS#?}"
  asylum_script=${asylum_part%?}$asylum_script
  unset "ASYLUM_PART_$ASYLUM_PARTS"
done
unset ASYLUM_PARTS ASYLUM_PROBE ASYLUM_PROBE_NAMES
eval "$asylum_script"

asylum_has_terminfo() {
  set -- "${TERM%"${TERM#?}"}/$TERM"
  [ -e "/usr/share/terminfo/$1" ] || [ -e "/lib/terminfo/$1" ] || [ -e "/etc/terminfo/$1" ]
}
[ -z "${TERM-}" ] || asylum_has_terminfo || TERM=xterm-256color

# shellcheck disable=SC1091
[ -z "${ASYLUM_LOCALE-}" ] || . "${0%/*}/locale.sh"

cd -- "$1" || exit 125
shift
# shellcheck disable=SC1091
. /etc/asylum/env.sh

# Whether the repository stores Git LFS content. Every session asks, so it starts no process.
asylum_has_lfs() {
  set -- "$PWD"
  until [ -e "$1/.git" ] || [ -z "$1" ]; do set -- "${1%/*}"; done
  asylum_git=$1/.git
  [ ! -f "$asylum_git" ] || read -r _ asylum_git <"$1/.git"
  case $asylum_git in /*) ;; *) asylum_git=$1/$asylum_git ;; esac
  # A linked worktree's git folder is two below the repository's.
  set -- "$asylum_git"/lfs/objects/?? "$asylum_git"/../../lfs/objects/??
  [ -e "$1" ] || [ -e "$2" ]
}
# A push may be the first thing that git does here.
! asylum_has_lfs || /bin/sh "${0%/*}/lfs.sh"

command -v -- "$1" >/dev/null || [ -e "$1" ] || {
  printf 'asylum: error: %s is not installed in the sandbox.\n' "$1" >&2
  echo "  Add it under \`packages\` in .asylum. For a pipeline, use: asylum run sh -c '...'" >&2
  exit 127
}
exec "$@"
