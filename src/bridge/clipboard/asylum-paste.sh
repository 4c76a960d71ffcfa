#!/bin/sh
# Saves the image on the host's clipboard and prints its path, for an agent that does not use xclip.

# shellcheck disable=SC1091
. /etc/asylum/paste.sh

[ $# -eq 0 ] || fail "It takes no arguments. It saves the host clipboard's image, and prints its path."

save_and_name() {
  # Not in TMPDIR, which may be in the project.
  # shellcheck disable=SC2154
  file=$(mktemp "/tmp/clipboard-XXXXXX.${type#image/}") || exit
  save_image "$file"
  echo "$file"
}

with_image save_and_name
