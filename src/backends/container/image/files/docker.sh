#!/bin/sh
# `docker`: the real client, or what it takes to get one that has an engine.

refuse() {
  printf 'docker: %s\n%s\n' "$1" "$2" >&2
  exit 1
}

case ${1:-}:${2:-} in
  -v: | --version: | --help: | help:* | compose:version | buildx:version) needs_engine= ;;
  -H*:* | --host*:*) needs_engine= ;;
  *) needs_engine=yes ;;
esac

if [ -n "$needs_engine" ] && [ -z "${DOCKER_HOST:-}" ] && [ ! -e /run/asylum-docker ]; then
  refuse "this sandbox has no Docker engine." \
    "To get a private one, start asylum with --docker, or set \`docker: true\` in .asylum."
fi
[ -x /usr/bin/docker ] || refuse "this image was built without Docker." \
  "Add \`docker\` to \`image.toolchains\` in ~/.asylum/config.yaml, and start asylum with --docker."
exec /usr/bin/docker "$@"
