# shellcheck shell=sh disable=SC2034,SC2154 # see version-common.sh
# Versions of Go, Rust and pre-commit, from Debian and its backports.

from_debian() {
  backports=/etc/apt/sources.list.d/asylum-backports.list
  apt-get update || return
  # shellcheck disable=SC2016 # apt fills these in
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n1)
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror trixie-backports main" \
    >"$backports"
  # A company's mirror may have no backports.
  apt-get update || rm "$backports"
  status=0
  "$(echo "$tool" | tr - _)_from_debian" || status=1
  rm -f "$backports"
  return "$status"
}

# choose head|tail PACKAGE... Sets `version`, `package` and `exact` to the oldest or the newest offer
# that satisfies. Debian's newest stands for `latest` and `stable`.
choose() {
  end=$1
  shift
  case $wanted in latest | stable) end="tail" ;; esac
  apt-cache madison "$@" | while read -r package _ exact _; do
    version=${exact%%[+~-]*}
    case $wanted in latest | stable) ;; *) satisfies "$version" || continue ;; esac
    echo "$version $package $exact"
  done | sort -V | "$end" -n1 >offer
  read -r version package exact <offer
}

# The oldest is the nearest to what go.mod names.
go_from_debian() {
  # shellcheck disable=SC2046 # one word for each package
  choose head $(apt-cache pkgnames golang-1. | grep -Ex 'golang-1\.[0-9]+-go') &&
    apt_install "$package" gcc libc6-dev &&
    link_programs "$version" "/usr/lib/go-${version%.*}/bin/go" "/usr/lib/go-${version%.*}/bin/gofmt"
}

# The newest, as crates soon need it. Debian keeps a second Rust, `-web`, for its browsers.
rust_from_debian() {
  choose tail rustc rustc-web || return
  web=${package#rustc}
  case $exact in *~bpo*) release=trixie-backports ;; *) release='' ;; esac
  apt_install ${release:+--target-release="$release"} \
    "$package=$exact" "cargo$web" "rustfmt$web" "rust$web-clippy" &&
    link_programs "$version" /usr/bin/rustc /usr/bin/rustdoc /usr/bin/rustfmt /usr/bin/cargo*
}

pre_commit_from_debian() {
  choose head pre-commit && apt_install "pre-commit=$exact" &&
    link_programs "$version" /usr/bin/pre-commit
}
