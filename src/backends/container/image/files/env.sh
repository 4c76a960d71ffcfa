# shellcheck shell=sh
# Sourced at the start of every session, and again by login shells. It starts no process.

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

asylum_path_first /bin
asylum_path_first /usr/bin
asylum_path_first /usr/sbin
asylum_path_first /usr/local/bin
if [ -d /opt/python ]; then asylum_path_first /opt/python/bin; fi

if [ -d "/opt/java/${ASYLUM_JAVA:-default}" ]; then
  export JAVA_HOME="/opt/java/${ASYLUM_JAVA:-default}"
  asylum_path_first "$JAVA_HOME/bin"
elif [ -n "${ASYLUM_JAVA:-}" ]; then
  echo "asylum: warning: Java $ASYLUM_JAVA is not in the running sandbox." \
    "End its sessions and start it again." >&2
fi

export PNPM_HOME="${PNPM_HOME:-$HOME/.local/share/pnpm}"
# Left to itself, pnpm puts its store in the project, as that is another file system.
export pnpm_config_store_dir="${pnpm_config_store_dir:-$PNPM_HOME/store}"
export YARN_GLOBAL_FOLDER="${YARN_GLOBAL_FOLDER:-$HOME/.cache/yarn-global}"
asylum_path_first "$HOME/.local/share/mise/shims"
asylum_path_first "$PNPM_HOME/bin"
asylum_path_first "$HOME/.bun/bin"
asylum_path_first "$HOME/.local/bin"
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

unset -f asylum_path_first asylum_java_proxy asylum_java_no_proxy
