# shellcheck shell=sh source=/dev/null
# Node LTS and the package managers, all from npm's registry.
. /etc/asylum/steps/common.sh

node=26.15.1
node_sum=$(by_architecture \
  82fwYN3CqtVzekJVN9X42nvUc15qwR7kfgT0+njmxH/edUbwyqicOE+8pZ0CMxFqb1lZRi6kUjpoN7JQ5fkmLQ== \
  NK7EaNKQmgpHGI3bk48eZsXdgLUlg5Bj3kFw0xZqdDcNnZqlIZzcmUeR9NmMTIanFSIpVzrcTi9zOzfdFoyxFQ==)
# The major version that Node itself ships. npm 12 would skip the packages' install scripts.
npm=11.19.1
npm_sum=ztsxKxt/kkIaAs+2i0GU6I+DRmUdrNasxTZKJe9TCdSjKxlhah/4r/hl5ygMD6XAg1qZ9c2TNomR4qgOydp10g==
cpu=$(by_architecture x64 arm64)

# Installing Debian's npm would bring 380 packages, and all it takes from it is the address.
default_registry() {
  apt-get update >&2
  apt-get download npm >&2
  dpkg-deb --extract npm_*.deb debian-npm
  grep -rhE -A1 "(define|Definition)\('registry'," debian-npm | grep -om1 "https://[^']*"
}

# unpack NAME VERSION SHA512 FOLDER
unpack() {
  curl -fsSL --retry 3 -o package.tgz "${registry%/}/$1/-/$1-$2.tgz"
  if [ "$(openssl dgst -sha512 -binary package.tgz | base64 -w0)" != "$3" ]; then
    echo "$1 $2 does not have the expected checksum." >&2
    exit 1
  fi
  mkdir -p "$4"
  tar -xzf package.tgz --strip-components=1 --no-same-owner -C "$4"
}

registry=${NPM_CONFIG_REGISTRY:-${npm_config_registry:-$(default_registry)}}
unpack "node-linux-$cpu" "$node" "$node_sum" node
mkdir -p /usr/local/share/doc/node
cp -R node/bin node/include /usr/local
cp node/LICENSE /usr/local/share/doc/node
find /usr/local/include/node/openssl/archs -mindepth 1 -maxdepth 1 \
  ! -name "linux-$(by_architecture x86_64 aarch64)" -exec rm -r {} +
unpack npm "$npm" "$npm_sum" /usr/local/lib/node_modules/npm
ln -s ../lib/node_modules/npm/bin/npm-cli.js /usr/local/bin/npm
ln -s ../lib/node_modules/npm/bin/npx-cli.js /usr/local/bin/npx
chmod 755 /usr/local/bin/node /usr/local/bin/npm /usr/local/bin/npx

# node-gyp finds this Node's headers here, so a native addon builds without Node's own site.
mkdir -m 1777 /opt/node-gyp
mkdir "/opt/node-gyp/$node"
ln -s /usr/local/include "/opt/node-gyp/$node"
jq .installVersion /usr/local/lib/node_modules/npm/node_modules/node-gyp/package.json \
  >"/opt/node-gyp/$node/installVersion"

npm_install pnpm@12.30.1 bun@1.5.0
# Both Yarns are called `yarn`. The command of that name picks one for each project.
npm_install --prefix=/opt/yarn/classic yarn@1.22.22
npm_install --prefix=/opt/yarn/berry @yarnpkg/cli-dist@4.18.1
# Not every registry mirror has mise for arm64, and nothing that is always there depends on it.
npm_install "@jdxcode/mise-linux-$cpu@2026.9.15" || note_missing mise
