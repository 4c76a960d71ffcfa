#!/bin/sh
# Prints the addresses that the image's package tools are set to use, by asking each tool.
# shellcheck disable=SC1091
. /etc/asylum/env.sh
cd /tmp || exit

{
  apt-get update --print-uris
  npm config get registry &
  yarn config get registry &
  python3 -m pip config list &
  python3 -c 'from pip._internal.models.index import PyPI
print(PyPI.url, "https://" + PyPI.file_storage_domain)' &
  go env GOPROXY GOSUMDB | tr ',|' '\n' | sed -n '/^[a-z.]*\.[a-z]*$/s|^|https://|; p' &
  # Cargo prints no address, and its index names the host of the files only when asked.
  grep -aom1 'sparse+https://index[a-z.]*/' "$(command -v cargo)" | sed 'p; s/index/static/' &
  for jar in /usr/share/maven/lib/maven-model-builder*.jar; do
    unzip -p "$jar" 'org/apache/maven/model/pom-*.xml' | grep '<url>'
  done
  wait
} 2>/dev/null
exit 0
