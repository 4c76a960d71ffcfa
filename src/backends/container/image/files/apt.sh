#!/bin/sh
# `apt` and `apt-get`. The image has no package lists, as they would be stale, so the first
# command that needs them fetches them.

has_lists() {
  set -- /var/lib/apt/lists/*_Packages*
  [ -e "$1" ]
}

case " $* " in *" install "* | *" upgrade "* | *" search "* | *" build-dep "*)
  if [ -w /var/lib/apt/lists ] && ! has_lists; then /usr/bin/apt-get update -qq >&2; fi
  ;;
esac
exec "/usr/bin/${0##*/}" "$@"
