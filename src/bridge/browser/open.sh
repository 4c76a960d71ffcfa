#!/bin/sh
# `xdg-open`, `open` and $BROWSER: asks the host to open an address. The statuses are xdg-open's.

# shellcheck disable=SC1091
. /etc/asylum/bridge.sh

# say TEXT [ADDRESS]
say() {
  jq -rn '"asylum: " + ($ARGS.positional | map(gsub("[\\p{Cc}\\p{Cf}]"; "?")) | join("\n  "))' \
    --args -- "$@" >&2
}

case $#:${1-} in
  1:[Hh][Tt][Tt][Pp]://* | 1:[Hh][Tt][Tt][Pp][Ss]://*) ;;
  *)
    run_real "$@"
    say "${0##*/} takes one http or https address, and opens it in the host's browser." \
      "It opens no files or programs. To show a file, serve its folder: python3 -m http.server"
    exit 1
    ;;
esac

# What is cut is still too long for the host, but short enough to be told so.
answer=$(ask_host "$(jq -cn --arg url "$1" '{ method: "open", url: $url[:9000] }')")
case $answer in
  '{'*)
    printf '%s\n' "$answer" | jq -r '"asylum: " + (.lines | join("\n  "))' >&2
    printf '%s\n' "$answer" | jq -e .ok >/dev/null || exit 4
    ;;
  *)
    run_real "$@"
    why="\`host.browser\` is off in this session"
    [ -z "${ASYLUM_BRIDGE-}" ] || [ -n "$answer" ] || why="the host does not answer"
    say "Not opened, because $why. Open it yourself:" "$1"
    exit 3
    ;;
esac
