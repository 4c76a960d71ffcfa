#!/bin/sh
# Says what the sandbox knows about why a session ended badly.
if [ -e /run/asylum/failed ]; then
  echo asylum-setup-failed
  cat /run/asylum/setup.log
else
  cat /sys/fs/cgroup/memory.events /sys/fs/cgroup/memory/memory.oom_control 2>/dev/null
fi
exit 0
