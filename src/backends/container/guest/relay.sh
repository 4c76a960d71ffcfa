#!/bin/sh
# Starts one relay for each `LISTEN CONNECT` line of the file beside this one.
while read -r listen connect; do
  # Without -t, a reply is cut off half a second after the request's sender has finished.
  socat -t 3600 "$listen" "$connect" </dev/null >/dev/null 2>&1 &
  # A connection made straight after the start must find the relay listening.
  until ss -Hlp | grep -q "pid=$!,"; do
    grep -qs '^State:.[^Z]' "/proc/$!/status" || exit 1
  done
done <"${0%/*}/relays"
