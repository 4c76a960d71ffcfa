# shellcheck shell=sh
# Sourced at the start of every session, and again by login shells. It starts no process,
# except in a project that has a mise config.

asylum_path_first() {
  case :$PATH: in *:"$1":*) ;; *) PATH=$1:$PATH ;; esac
}

# asylum_java_proxy SCHEME URL. Java reads no proxy variable, only properties.
asylum_java_proxy() {
  set -- "$1" "${2#*://}"
  set -- "$1" "${2##*@}"
  set -- "$1" "${2%%/*}"
  case $2 in
    '' | *[!][[:alnum:]._:-]*) return 0 ;;
    *]) set -- "$1" "$2" 80 ;;
    *:*) set -- "$1" "${2%:*}" "${2##*:}" ;;
    *) set -- "$1" "$2" 80 ;;
  esac
  JAVA_TOOL_OPTIONS="${JAVA_TOOL_OPTIONS:+$JAVA_TOOL_OPTIONS }-D$1.proxyHost=$2 -D$1.proxyPort=$3"
}

# asylum_java_no_proxy LIST. `a.example,.b.example` becomes `a.example|*.a.example|...`.
asylum_java_no_proxy() {
  set -- "$1," "localhost|127.*|[::1]"
  while [ -n "$1" ]; do
    set -- "${1#*,}" "$2" "${1%%,*}"
    set -- "$1" "$2" "${3#"${3%%[!*. ]*}"}"
    case $3 in '' | *[![:alnum:]._-]*) ;; *) set -- "$1" "$2|$3|*.$3" ;; esac
  done
  JAVA_TOOL_OPTIONS="${JAVA_TOOL_OPTIONS:-} -Dhttp.nonProxyHosts=$2"
}

# The `[env]` of the nearest mise config, as a shell with mise activated has it. What is set stays.
asylum_mise_env() {
  set -- "$PWD"
  until [ -f "$1/mise.toml" ] || [ -f "$1/.mise.toml" ]; do
    [ -n "$1" ] || return 0
    set -- "${1%/*}"
  done
  export ASYLUM_MISE_ENV=1
  grep -qsE '^[[:space:][]*env[].= ]' "$1/mise.toml" "$1/.mise.toml" "$1/mise.local.toml" || return 0
  # mise takes the tools' folders off PATH, so only what it adds is used.
  eval "$(MISE_ENABLE_TOOLS='' MISE_OFFLINE=1 timeout 20 mise env --json </dev/null | jq -r '
    (env.PATH / ":") as $path | .PATH = ((.PATH // "") / ":" - $path + $path | join(":"))
    | to_entries[] | select(.key | test("^[A-Za-z_][A-Za-z0-9_]*$") and (. == "PATH" or env[.] == null))
    | "export \(.key)=\(.value | @sh)"')"
}

asylum_path_first /bin
asylum_path_first /usr/bin
asylum_path_first /usr/sbin
asylum_path_first /usr/local/bin
if [ -d /opt/python ]; then asylum_path_first /opt/python/bin; fi

if [ -d "/opt/java/${ASYLUM_JAVA:-default}" ]; then
  export JAVA_HOME="/opt/java/${ASYLUM_JAVA:-default}"
  asylum_path_first "$JAVA_HOME/bin"
elif [ -n "${ASYLUM_JAVA:-}" ] && [ ! -L "/opt/java/$ASYLUM_JAVA" ]; then
  echo "asylum: warning: Java $ASYLUM_JAVA is not in the running sandbox." \
    "End its sessions and start it again." >&2
fi

export PNPM_HOME="${PNPM_HOME:-$HOME/.local/share/pnpm}"
# Left to itself, pnpm puts its store in the project, as that is another file system.
export pnpm_config_store_dir="${pnpm_config_store_dir:-$PNPM_HOME/store}"
export YARN_GLOBAL_FOLDER="${YARN_GLOBAL_FOLDER:-$HOME/.cache/yarn-global}"
# ~/.cache lasts between sandboxes. mise's usual folder is there only if the user mounted it.
export UV_PYTHON_INSTALL_DIR="${UV_PYTHON_INSTALL_DIR:-$HOME/.cache/uv-python}"
[ -d "$HOME/.local/share/mise" ] || export MISE_DATA_DIR="${MISE_DATA_DIR:-$HOME/.cache/mise-data}"
# The sandbox is where a repository's code may run.
export MISE_TRUSTED_CONFIG_PATHS="${MISE_TRUSTED_CONFIG_PATHS:-/}"
export MISE_NPM_PACKAGE_MANAGER="${MISE_NPM_PACKAGE_MANAGER:-npm}"
asylum_path_first "${MISE_DATA_DIR:-$HOME/.local/share/mise}/shims"
# shellcheck source=/dev/null
if [ -f /etc/asylum/versions.sh ]; then . /etc/asylum/versions.sh; fi
asylum_path_first "$HOME/go/bin"
asylum_path_first "$HOME/.cargo/bin"
asylum_path_first "$PNPM_HOME/bin"
asylum_path_first "$HOME/.bun/bin"
asylum_path_first "$HOME/.local/bin"
[ -z "${VIRTUAL_ENV:-}" ] || asylum_path_first "$VIRTUAL_ENV/bin"
[ -w /usr/local/lib ] || export NPM_CONFIG_PREFIX="${NPM_CONFIG_PREFIX:-$HOME/.local}"
export PATH

if [ -n "${https_proxy:-}${HTTPS_PROXY:-}${http_proxy:-}${HTTP_PROXY:-}" ]; then
  export NODE_USE_ENV_PROXY="${NODE_USE_ENV_PROXY:-1}"
  # A server in the sandbox is not the proxy's to find.
  export no_proxy="${no_proxy:-${NO_PROXY:-localhost,127.0.0.1,::1}}"
  export NO_PROXY="${NO_PROXY:-$no_proxy}"
  # The engine inside belongs to no session, so it is told here how to pull.
  if [ -w /run/asylum-docker ]; then
    printf '%s\n' "${http_proxy:-${HTTP_PROXY:-}}" "${https_proxy:-${HTTPS_PROXY:-}}" "$no_proxy" \
      >/run/asylum-docker
  fi
  case ${JAVA_TOOL_OPTIONS:-} in
    *-Dhttp.nonProxyHosts=* | *.proxyHost=*) ;;
    *)
      asylum_java_proxy http "${http_proxy:-${HTTP_PROXY:-}}"
      asylum_java_proxy https "${https_proxy:-${HTTPS_PROXY:-}}"
      asylum_java_no_proxy "$no_proxy"
      # Without this, Maven ignores those properties.
      export JAVA_TOOL_OPTIONS="$JAVA_TOOL_OPTIONS -Daether.connector.http.useSystemProperties=true"
      ;;
  esac
fi

[ -n "${ASYLUM_MISE_ENV:-}" ] || asylum_mise_env

unset -f asylum_mise_env asylum_path_first asylum_java_proxy asylum_java_no_proxy
