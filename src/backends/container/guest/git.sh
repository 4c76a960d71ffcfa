#!/bin/bash
# Stands in front of git in the projects that need it. git-wrapper.ts writes the variables.
hooks_config='' folder=''
# shellcheck disable=SC1091
. /opt/asylum-host/git.env
git=/usr/lib/git-core/git
# git-upload-pack and its like are links to git.
[[ ${0##*/} = git ]] || exec -a "${0##*/}" $git "$@"

# Husky's installer runs just this. The repository's own config is the host's too, so the setting
# goes to a file that only the sandbox's git includes.
if [[ $# = 3 && "$1 $2" = 'config core.hooksPath' && -n $hooks_config &&
  $($git rev-parse --git-common-dir 2>/dev/null) -ef ${hooks_config%/*/*} ]]; then
  exec $git config --file "$hooks_config" core.hooksPath "$3"
fi
# shellcheck disable=SC1091
[[ -z $folder ]] || . /opt/asylum-host/git-subfolder.sh
exec $git "$@"
