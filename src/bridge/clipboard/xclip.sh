#!/bin/sh
# Stands in for xclip, as far as agents use it to paste an image.

# shellcheck disable=SC1091
. /etc/asylum/paste.sh

# The host's is never passed in, so this is an X server of the project's.
[ -z "${DISPLAY-}" ] || run_real "$@"

# xclip takes any start of an option's name.
mode=in selection=primary target='' previous=''
for word; do
  case $previous in
  -se*) selection=$word ;;
  -t*) target=$word ;;
  esac
  case $word in
  -o | -ou | -out) mode=out ;;
  -d*) run_real "$@" ;;
  esac
  previous=$word
done

case $mode:$selection:$target in
out:c*:TARGETS) with_image print_type ;;
out:c*:image/*) with_image print_image ;;
*)
  run_real "$@"
  refuse xclip
  ;;
esac
