#!/bin/sh
# Run once as root when a sandbox starts.

if [ "${ASYLUM_DOCKER:-}" = 1 ]; then
  install -m 600 -o "$ASYLUM_UID" /dev/null /run/asylum-docker
  if [ -x /usr/sbin/dockerd ]; then /etc/asylum/docker-socket.pl "$ASYLUM_UID" "$ASYLUM_GID"; fi
fi
