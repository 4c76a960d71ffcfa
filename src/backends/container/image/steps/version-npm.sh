# shellcheck shell=sh disable=SC2034,SC2154 # see version-common.sh
# Versions of Node and its package managers, from npm's registry.

# newest PACKAGE. With no retries, so that a build without a network goes on at once.
newest() {
  case $wanted in
    any | stable) range=latest ;;
    # npm would take another word for the name of a file.
    latest | '>='* | [0-9]*) range=$wanted ;;
    *) return 1 ;;
  esac
  npm view --cache="$scratch/npm" --fetch-retries=0 --fetch-timeout=20000 --json "$1@$range" version |
    jq -r '[.] | flatten[] | strings' | sort -V | tail -n1 | grep -Ex '[0-9][0-9A-Za-z.+-]*'
}

tool_from_npm() {
  package=$tool
  case $tool:$wanted in yarn:[01] | yarn:[01].*) ;; yarn:*) package=@yarnpkg/cli-dist ;; esac
  version=$(newest "$package") &&
    npm_install --prefix="$installs/$tool/$version" "$package@$version" &&
    installed=$version && use "$installs/$tool/$version/bin"
}

node_from_npm() {
  package=node-linux-$(by_architecture x64 arm64)
  version=$(newest "$package") || return
  folder=$installs/node/$version
  # The major version of npm that this Node ships with.
  case $version in
    [0-9].* | 1[0-4].*) npm=6 ;;
    1[5-7].*) npm=8 ;;
    1[89].* | 2[0-3].*) npm=10 ;;
    *) npm=11 ;;
  esac
  mkdir -p "$folder"
  if ! {
    tar -xzf "$(npm pack --cache="$scratch/npm" --silent "$package@$version")" \
      --strip-components=1 --no-same-owner -C "$folder" &&
      chmod 755 "$folder/bin/node" && "$folder/bin/node" --version &&
      npm_install --prefix="$folder" "npm@$npm"
  }; then
    rm -rf "$folder"
    return 1
  fi
  # As for the image's own Node: a native addon builds without Node's own site.
  mkdir -p "/opt/node-gyp/$version"
  ln -sf "$folder/include" "/opt/node-gyp/$version"
  jq .installVersion "$folder/lib/node_modules/npm/node_modules/node-gyp/package.json" \
    >"/opt/node-gyp/$version/installVersion"
  [ "$npm" = 11 ] || echo 'export npm_config_devdir=/opt/node-gyp' >>"$profile"
  installed=$version && use "$folder/bin"
}
