# shellcheck shell=sh source=/dev/null
# The `python` toolchain.
. /etc/asylum/steps/common.sh

apt_install python3 python3-dev python3-pip python3-poetry python3-venv

# Debian's Python belongs to apt. pip gets one of its own, first on PATH, which sees apt's
# packages too, and which any user may write: the image does not know the sandbox's uid.
/usr/bin/python3 -m venv --system-site-packages /opt/python
chmod -R a+rwX /opt/python
