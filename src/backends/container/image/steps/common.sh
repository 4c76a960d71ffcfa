# shellcheck shell=sh
# Sourced by every build step.

set -eu
umask 022
export DEBIAN_FRONTEND=noninteractive

# What a step downloads goes here, and stays out of its layer.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch" /var/lib/apt/lists/* /var/cache/apt/archives/*.deb /var/cache/apt/*.bin \
  /tmp/node-compile-cache /tmp/hsperfdata_root' EXIT
cd "$scratch" || exit

apt_install() {
  apt-get update
  apt-get install --yes --no-install-recommends -o Dpkg::Use-Pty=0 "$@"
}

npm_install() {
  npm install --global --cache="$scratch/npm" --no-audit --no-fund --no-update-notifier "$@"
}

# `by_architecture A B` prints A on amd64 and B on arm64.
by_architecture() {
  case $(dpkg --print-architecture) in
    amd64) echo "$1" ;;
    arm64) echo "$2" ;;
    *) echo "Only amd64 and arm64 are supported." >&2 && return 1 ;;
  esac
}

# Records a tool that the image goes without, for the warning after the build and for `doctor`.
note_missing() {
  echo "$1 could not be installed; the build goes on without it." >&2
  echo "$1" >>/etc/asylum/missing
}
