# shellcheck shell=sh source=/dev/null
# The tools that every image has, as far as Debian has them.
. /etc/asylum/steps/common.sh

cat >/etc/dpkg/dpkg.cfg.d/asylum <<'END'
force-unsafe-io
path-exclude=/usr/share/doc/*
path-include=/usr/share/doc/*/copyright
path-exclude=/usr/share/info/*
path-exclude=/usr/share/locale/*/LC_MESSAGES/*
path-exclude=/usr/share/man/*/*
END
echo 'Acquire::Retries "3"; Acquire::Languages "none";' >/etc/apt/apt.conf.d/80asylum
# Installing a server must not start it.
printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
chmod 755 /usr/sbin/policy-rc.d
mkdir -p /usr/share/man/man1 /usr/share/man/man7
: >/etc/asylum/missing

# asylum's own port relay and network gate run socat and squid from this image.
apt_install \
  ca-certificates curl direnv fd-find file gh git git-lfs glab htop iproute2 jq less libatomic1 \
  locales nano ncurses-base netbase openssh-client patch procps ripgrep socat squid sudo tmux \
  tzdata tzdata-legacy unzip util-linux vim xz-utils yq zip zsh
ln -s /usr/bin/fdfind /usr/local/bin/fd
# The commonest locale. A session compiles any other when it first needs it.
localedef --no-archive -i en_US -f UTF-8 en_US.UTF-8
