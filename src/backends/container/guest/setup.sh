# shellcheck shell=sh
# Sourced by init.sh, as root. The arguments are folders that the user should own.
here=${0%/*}

# Written by hand: useradd is slow, refuses many real names, and fills the disk for a large uid.
add_user() {
  home=$ASYLUM_HOME_DIR
  # The password file cannot hold a colon.
  case $home in *:*) ln -s "$home" /run/asylum/home && home=/run/asylum/home ;; esac
  entries="$ASYLUM_USER:x:$ASYLUM_UID:$ASYLUM_GID::$home:/usr/bin/zsh"
  while IFS=: read -r name password uid rest; do
    [ "$name" = "$ASYLUM_USER" ] || [ "$uid" = "$ASYLUM_UID" ] ||
      entries="$entries
$name:$password:$uid:$rest"
  done </etc/passwd
  printf '%s\n' "$entries" >/etc/passwd
  printf '%s:*:20000::::::\n' "$ASYLUM_USER" >>/etc/shadow
  while IFS=: read -r name _ gid _; do
    [ "$gid" != "$ASYLUM_GID" ] || return 0
    [ "$name" != "$ASYLUM_USER" ] || suffix=-host
  done </etc/group
  printf '%s:x:%s:\n' "$ASYLUM_USER${suffix-}" "$ASYLUM_GID" >>/etc/group
}

# Node and Java take the zone's name from the link. The image lacks older names, like US/Pacific.
set_zone() {
  read -r zone <"$here/zone/name"
  if [ -z "$zone" ]; then
    install -m 644 "$here/zone/rules" /etc/localtime
  else
    zone=/usr/share/zoneinfo/$zone
    [ -e "$zone" ] || install -D -m 644 "$here/zone/rules" "$zone"
    ln -sf "$zone" /etc/localtime
  fi
}

# update-ca-certificates would take a second, so this does its work for the one certificate.
trust_broker() {
  ca=/usr/local/share/ca-certificates/asylum-broker.crt
  curl -fsS --noproxy '' -x http://127.0.0.1:3128 -o "$ca" http://broker.asylum.invalid/ca.pem
  tee -a /etc/ssl/certs/ca-certificates.crt <"$ca" >>/etc/asylum/ca.pem
  # Java has a store of its own, and a tool for it that is too slow to wait for. The -J flags halve its work.
  keytool=/opt/java/default/bin/keytool
  [ ! -x $keytool ] || nice $keytool -J-XX:TieredStopAtLevel=1 -J-XX:+UseSerialGC -importcert \
    -noprompt -cacerts -storepass changeit -alias asylum-broker -file "$ca" &
}

sees_project() (
  set -f
  IFS=/
  for name in $ASYLUM_PROBE_NAMES; do
    if [ -e "$ASYLUM_PROBE/$name" ] || [ -L "$ASYLUM_PROBE/$name" ]; then exit 0; fi
  done
  exit 1
)

# An engine on another machine can mount a folder of the same name with other contents.
sees_project || {
  echo asylum-unseen
  exit 1
}
[ "$ASYLUM_PROBE_NAMES" != .asylum-probe ] || rmdir "$ASYLUM_PROBE/.asylum-probe"
# shellcheck disable=SC1091
. "$here/check.sh"

mkdir -p "$@"
add_user
cp -R "$here/etc/." /etc/
# One that the project's image has there stays.
ln -s "$here"/bin/* /usr/local/bin/ || :
if [ -f "$here/git" ]; then
  ln -sf "$here/git" /usr/local/bin/git
  # For programs that name this path. The script runs git's other copy, so that must be one.
  [ -L /usr/lib/git-core/git ] || ln -sf "$here/git" /usr/bin/git
fi
# As each sudo begins and ends: see root-sign.ts. Its own log would put commands on the host's disk.
for service in sudo sudo-i; do
  echo 'session optional pam_exec.so quiet seteuid /usr/bin/touch /run/asylum-root-used' \
    >>"/etc/pam.d/$service"
done
if [ -d "$here/direnv" ]; then
  cp -R "$here/direnv/." "$ASYLUM_HOME_DIR/.local/share/direnv/allow/"
fi
chown -h "$ASYLUM_UID:$ASYLUM_GID" "$@"
# Neither is worth a failed start, as under a volume that is in the way.
[ ! -d "$here/zone" ] || set_zone || :
[ ! -d "$here/home" ] || setpriv --reuid="$ASYLUM_UID" --regid="$ASYLUM_GID" --keep-groups \
  cp -Rn "$here/home/." "$ASYLUM_HOME_DIR/" || :

[ ! -s "$here/relays" ] || sh "$here/relay.sh"
# shellcheck disable=SC1091
. /etc/asylum/setup.sh

# By the clock, because on a slow machine one try can take seconds.
read -r began _ </proc/uptime
until [ -z "${ASYLUM_PROXY_SOCKET-}" ] ||
  socat -u /dev/null "UNIX-CONNECT:$ASYLUM_PROXY_SOCKET" 2>/dev/null; do
  read -r now _ </proc/uptime
  [ $((${now%.*} - ${began%.*})) -lt 120 ] || {
    echo "The sandbox's proxy did not start."
    exit 1
  }
  sleep 0.02
done
[ -z "${ASYLUM_BROKER-}" ] || trust_broker
