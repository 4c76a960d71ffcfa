# shellcheck shell=sh source=/dev/null
# The `docker` toolchain.
. /etc/asylum/steps/common.sh

apt_install docker.io docker-cli docker-buildx docker-compose iptables
