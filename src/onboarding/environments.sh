# shellcheck shell=sh
# Runs inside. Each argument is one of the sandbox's own Python environments. Makes those anew that
# are empty or no longer work, and prints a word and the argument's number for what the user should
# know: `remade`, `failed` or `no-python`.

clear_out() {
  find "$1" -mindepth 1 -delete
}

# $2 is the version of python3. `venv` writes bin/activate last.
works() {
  [ -f "$1/bin/activate" ] || return 1
  # One that the user has made again, with a Python of their choice, has no such file.
  [ ! -f "$1/.asylum-python" ] || [ "$(cat "$1/.asylum-python")" = "$2" ] || return 1
  # The interpreter may be gone, or be another version under the same name.
  version=$("$1/bin/python" -V 2>/dev/null) && version=${version#* } && version=${version%%[!0-9.]*}
  [ -d "$1/lib/python${version%.*}" ] || [ -d "$1/lib/python${version%.*}t" ] ||
    [ -d "$1/lib/pypy${version%.*}" ]
}

prepare() {
  # If its mount is lost, this is the host's.
  mountpoint --quiet --nofollow "$1" || return 0
  # The script of a launch that was interrupted may still be at work.
  exec 9<"$1" && flock 9
  # Conda's, for one, is of another kind.
  [ -e "$1/pyvenv.cfg" ] || [ ! -x "$1/bin/python" ] || return 0
  # A version manager chooses python3 by the folder.
  cd "$1/.." || return 0
  python=$(python3 -V 2>/dev/null) || {
    [ -x "$1/bin/python" ] || echo "no-python $2"
    return 0
  }
  ! works "$1" "${python%.*}" || return 0
  [ ! -f "$1/bin/activate" ] || echo "remade $2"
  [ ! -e "$1/pyvenv.cfg" ] || clear_out "$1"
  # With -I, no module of the project can stand in for one of Python's.
  if python3 -I -m venv "$1" >/dev/null; then
    echo "${python%.*}" >"$1/.asylum-python"
    echo '*' >"$1/.gitignore"
  else
    clear_out "$1"
    echo "failed $2"
  fi
}

started=0
for environment; do
  prepare "$environment" "$started" &
  [ $(((started += 1) % 4)) -ne 0 ] || wait
done
wait
