#!/bin/sh
# Prepares the sandbox for its private engine, and becomes that engine. Started by docker-socket.pl.

# The outer engine mounts the sandbox's own cgroups read-only.
while read -r _ folder _; do
  case $folder in /sys/fs/cgroup | /sys/fs/cgroup/* | /proc/sys)
    mount -o remount,bind,rw "$folder"
    ;;
  esac
done </proc/mounts

# In cgroup v2, only a group with no processes of its own can hand controllers down.
if [ -f /sys/fs/cgroup/cgroup.controllers ]; then
  mkdir -p /sys/fs/cgroup/sandbox
  controllers=$(sed 's/[^ ][^ ]*/+&/g' /sys/fs/cgroup/cgroup.controllers)
  # A process that forks meanwhile leaves a child behind, hence several rounds.
  for _ in 1 2 3 4 5 6 7 8 9 10; do
    xargs -rn1 </sys/fs/cgroup/cgroup.procs >/sys/fs/cgroup/sandbox/cgroup.procs 2>/dev/null
    echo "$controllers" >/sys/fs/cgroup/cgroup.subtree_control && break
  done
fi

# Which of the two iptables works depends on the host's kernel. With neither, inner containers
# reach each other and their published ports work, but they have no way out.
set -- --iptables=false --ip-masq=false
for backend in nft legacy; do
  if "iptables-$backend" -t nat -A OUTPUT -m addrtype --dst-type LOCAL -j RETURN; then
    "iptables-$backend" -t nat -D OUTPUT -m addrtype --dst-type LOCAL -j RETURN
    update-alternatives --quiet --set iptables "/usr/sbin/iptables-$backend"
    set --
    break
  fi
done

# From env.sh, if a session has a proxy.
{ read -r HTTP_PROXY && read -r HTTPS_PROXY && read -r NO_PROXY; } </run/asylum-docker &&
  export HTTP_PROXY HTTPS_PROXY NO_PROXY

rm -f /var/run/docker.pid
exec dockerd --host=fd:// "$@"
