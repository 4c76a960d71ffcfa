#!/bin/sh
# Stands in for wl-paste, as far as agents use it to paste an image.

# shellcheck disable=SC1091
. /etc/asylum/paste.sh

# The host's is never passed in, so this is a compositor of the project's.
[ -z "${WAYLAND_DISPLAY-}" ] || run_real "$@"

action='' previous=''
for word; do
  case $previous:$word in
  *:-l | *:--list-types) action=print_type ;;
  -t:image* | --type:image* | *:--type=image*) action=${action:-print_image} ;;
  *:-n | *:--no-newline | *:-t | *:--type) ;;
  *) action='' && break ;;
  esac
  previous=$word
done

if [ -n "$action" ]; then
  with_image "$action"
else
  run_real "$@"
  refuse wl-clipboard
fi
