# shellcheck shell=sh
# Sourced by the programs that paste.

# shellcheck disable=SC1091
. /etc/asylum/bridge.sh

fail() {
  printf '%s: %s\n' "${0##*/}" "$1" >&2
  exit 1
}

# with_image COMMAND...: runs it with the host's image on stdin, and with $type and $size set.
with_image() {
  ask_host '{"method":"clipboard"}' | after_header "$@"
}

after_header() {
  read -r answer
  [ "${answer:-null}" != null ] || fail "The host's clipboard is not shared with this session.
Set \`host: { clipboard: true }\` in asylum's config, then start a new session."
  type=$(printf %s "$answer" | jq -er .type) || fail "$(printf %s "$answer" | jq -r .error)"
  size=$(printf %s "$answer" | jq .size)
  "$@"
}

print_type() {
  echo "$type"
}

# save_image FILE
save_image() {
  cat >"$1" && [ "$(wc -c <"$1")" -eq "$size" ] && return
  rm -f "$1"
  fail "The image did not arrive whole. Try again."
}

# Whichever type was asked for, since Gemini asks only for a PNG.
print_image() {
  file=$(mktemp) || exit
  trap 'rm -f "$file"' EXIT
  save_image "$file"
  cat "$file"
}

# refuse PACKAGE: leaves stdin unread, as the real programs do without a display.
refuse() {
  fail "This stands in for the real program, and only reads images from the host's clipboard.
For a display inside the sandbox, install $1."
}
