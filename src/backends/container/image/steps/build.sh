# shellcheck shell=sh source=/dev/null
# The `build` toolchain.
. /etc/asylum/steps/common.sh

apt_install cmake g++ gcc libc6-dev make pkgconf
