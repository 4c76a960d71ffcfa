# shellcheck shell=sh source=/dev/null
# A project's `packages`: apt NAME..., npm NAME..., pip NAME... or run SCRIPT.
. /etc/asylum/steps/common.sh

. /etc/asylum/env.sh

kind=$1
shift
case $kind in
  apt) apt_install -- "$@" ;;
  npm) npm_install -- "$@" ;;
  # Writable like the rest of /opt/python, so that the sandbox's user can upgrade them.
  pip) umask 000 && pip install --no-cache-dir -- "$@" ;;
  run) cd / && bash -ec "$1" ;;
esac
