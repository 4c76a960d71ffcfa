#!/bin/sh
# The sandbox's first process: makes the user, then stays to reap orphans.
here=${0%/*}

# Sessions wait on this lock until the sandbox is set up.
exec 9</run
flock 9
# shellcheck disable=SC2174
mkdir -p -m 1777 /run/asylum/sessions
# Not as the condition of an `if`, where `set -e` would do nothing.
(
  set -e
  exec 9<&-
  # shellcheck disable=SC1091
  . "$here/setup.sh"
  : >/run/asylum/ready
) >/run/asylum/setup.log 2>&1
[ -e /run/asylum/ready ] || : >/run/asylum/failed
exec 9<&-

trap exit TERM
while :; do
  sleep 2147483647 &
  wait $!
done
