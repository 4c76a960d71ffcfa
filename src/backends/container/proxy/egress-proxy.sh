#!/bin/sh
# The egress proxy's first process. With `reload`, has the running Squid take up a new config. With
# `grant`, gives the broker the tokens on stdin.
here=${0%/*}
# In memory, so that no token is written to a disk.
broker=/dev/shm/asylum-broker

# The broker writes the user's logins, which must stay the user's.
as_user() {
  setpriv --reuid="${ASYLUM_UID:?}" --regid="${ASYLUM_GID:?}" --clear-groups "$@"
}

# Squid answers 418 for the revision of its own config, and for no other.
await_revision() {
  revision=$(sed -n 's/^acl revision .* //p' "$here/squid.conf")
  until printf 'HEAD http://%s/ HTTP/1.0\r\n\r\n' "$revision" |
    socat -t 5 - TCP4:127.0.0.1:3128,shut-none 2>/dev/null | grep -q '^HTTP/1.. 418'; do
    kill -0 "$1" || exit 1
    sleep 0.02
  done
}

if [ "${1-}" = reload ]; then
  squid=$(cat /run/squid.pid) && kill -HUP "$squid" && await_revision "$squid"
  exit
fi

if [ "${1-}" = grant ]; then
  # Named by their content, since most sessions bring the same.
  # shellcheck disable=SC2016
  as_user sh -ec 'umask 077; mkdir -p "$0"; cd "$0"; cat >$$; mv $$ "$(sha256sum <$$).json"' "$broker"
  exit
fi

trap exit TERM
if [ -d "$here/broker" ]; then
  mkfifo /run/broker-ready && exec 3<>/run/broker-ready || exit
  # Without the broker the container ends too, and a launch can say so.
  (
    as_user /usr/local/bin/node "$here/broker/main.mjs" "$broker" "${BROKER_PORT:?}" "${SQUID_PORT-}" >&3
    kill $$
  ) &
fi
if [ -e "$here/squid.conf" ]; then
  squid -N -d 0 -f "$here/squid.conf" &
  main=$!
  echo "$main" >/run/squid.pid
  await_revision "$main"
else
  sleep 2147483647 &
  main=$!
fi
# Not from descriptor 3, which Node has made non-blocking.
[ ! -d "$here/broker" ] || read -r _ </run/broker-ready
sh "$here/relay.sh" || exit
# Without Squid the container ends, and the sandbox has no way out at all.
wait "$main"
