# shellcheck shell=sh
# Sourced by enter.sh. Exports each NAME=LOCALE in ASYLUM_LOCALE whose locale can be had.

# asylum_make_locale SOURCE FOLDER. Another session may be making the same one.
asylum_make_locale() {
  mkdir -p "$2.$$" && localedef -i "$1" -f UTF-8 "$2.$$" && mv -T "$2.$$" "$2"
  rm -rf "$2.$$"
}

# Making a locale takes a second or more, so it is kept in the project's cache. It is linked into
# the system's folder because sudo drops LOCPATH. Once the link is there, this starts no process.
asylum_has_locale() {
  case $1 in C | C.* | POSIX) return 0 ;; *@*) set -- "$1" "@${1#*@}" ;; *) set -- "$1" "" ;; esac
  # The name of its source, and glibc's name for its folder.
  set -- "${1%%.*}$2" "${1%%.*}.utf8$2"
  [ ! -d "/usr/lib/locale/$2" ] || return 0
  [ -f "/usr/share/i18n/locales/$1" ] || return 1
  # The format may change with glibc, and so with Debian's release.
  read -r asylum_release </etc/debian_version
  asylum_kept=.cache/asylum/locales/${asylum_release%%[./]*}/$2
  # Root may use the user's, but must put no files among them.
  if [ -d "$ASYLUM_HOME_DIR/$asylum_kept" ]; then
    asylum_kept=$ASYLUM_HOME_DIR/$asylum_kept
  else
    asylum_kept=$HOME/$asylum_kept
    asylum_make_locale "$1" "$asylum_kept"
  fi
  [ -d "$asylum_kept" ] && ln -sfT "$asylum_kept" "/usr/lib/locale/$2"
  [ -d "/usr/lib/locale/$2" ]
}

for asylum_setting in $ASYLUM_LOCALE; do
  if asylum_has_locale "${asylum_setting#*=}" >/dev/null 2>&1; then export "${asylum_setting?}"; fi
done
unset ASYLUM_LOCALE
