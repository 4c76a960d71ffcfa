#!/bin/sh
# `yarn`: Yarn 1, or in a project that uses a later one ("berry"), that one.

classic=/opt/yarn/classic/bin/yarn
berry=/opt/yarn/berry/bin/yarn

# Each release may write its lockfile differently, which would fail a frozen install.
use_version() {
  grep -q "\"version\": \"$1\"" /opt/yarn/berry/lib/node_modules/@yarnpkg/cli-dist/package.json &&
    return
  cache=$HOME/.cache/yarn-releases/$1
  if [ -x "$cache/bin/yarn" ] || npm install --silent --global --prefix="$cache" \
    --fetch-retries=0 --fetch-timeout=30000 "@yarnpkg/cli-dist@$1" </dev/null >&2; then
    berry=$cache/bin/yarn
  else
    echo "yarn: version $1 could not be downloaded, so the image's own is used." >&2
  fi
}

folder=$PWD
while :; do
  # Berry itself hands over to a release that the project keeps.
  grep -qs '^yarnPath:' "$folder/.yarnrc.yml" && exec "$berry" "$@"
  pinned=$(sed -n 's/.*"packageManager" *: *"yarn@\([0-9][0-9A-Za-z.-]*\).*/\1/p' \
    "$folder/package.json" 2>/dev/null)
  case $pinned in
    '') ;;
    [01].*) break ;;
    *)
      use_version "$pinned"
      exec "$berry" "$@"
      ;;
  esac
  grep -qs '^__metadata:' "$folder/yarn.lock" && exec "$berry" "$@"
  [ -s "$folder/yarn.lock" ] && break
  # The one in the home folder is the user's, and says nothing of this project.
  [ "$folder" != "$HOME" ] && [ -f "$folder/.yarnrc.yml" ] && exec "$berry" "$@"
  [ -n "$folder" ] || break
  folder=${folder%/*}
done
exec "$classic" "$@"
