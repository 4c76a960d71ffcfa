#!/bin/sh
# The egress proxy's first process. With `reload`, has the running Squid take up a new config.
here=${0%/*}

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

trap exit TERM
if [ -e "$here/squid.conf" ]; then
  squid -N -d 0 -f "$here/squid.conf" &
  main=$!
  echo "$main" >/run/squid.pid
  await_revision "$main"
else
  sleep 2147483647 &
  main=$!
fi
sh "$here/relay.sh" || exit
# Without Squid the container ends, and the sandbox has no way out at all.
wait "$main"
