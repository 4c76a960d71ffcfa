# shellcheck shell=sh source=/dev/null
# Tools from their vendors' own sites. The argument, if given, is a mirror of those sites.
. /etc/asylum/steps/common.sh

# MIRROR/github.com/... stands for https://github.com/...
site=${1:+${1%/}/}
site=${site:-https://}

# download ADDRESS SHA256 FILE
download() {
  curl -fsSL --connect-timeout 15 --speed-limit 1000 --speed-time 30 -o "$3" "$site$1" &&
    echo "$2  $3" | sha256sum --check --quiet
}

install_uv() {
  name=uv-$(by_architecture x86_64 aarch64)-unknown-linux-musl
  sum=$(by_architecture \
    58ccf5f1792b8a5a88d01bc910ea131a8b3db4a319a17ad5fad75e0845a3e271 \
    37fbb7c5bc66cf99c12aa881949d216181e201dec449772c4329e56487d61179)
  download "github.com/astral-sh/uv/releases/download/0.13.9/$name.tar.gz" "$sum" uv.tgz &&
    tar -xzf uv.tgz &&
    install "$name/uv" "$name/uvx" /usr/local/bin
}

install_fnm() {
  name=fnm-$(by_architecture linux arm64)
  sum=$(by_architecture \
    b69e5c9a05c1e17e4a7de9a17df14ba430d049f2591af791a6f850a170296069 \
    69feda9455931c26c84be9f95f5e6f69e8b64686e68069fab7cfc34756cd2944)
  download "github.com/Schniz/fnm/releases/download/v1.38.1/$name.zip" "$sum" fnm.zip &&
    unzip -q fnm.zip fnm &&
    install fnm /usr/local/bin
}

# It has no releases. git checks what it fetches against the commit's hash.
install_oh_my_zsh() {
  commit=c0140703a53eb0d22be44f7bac318d0baacc927c
  git init -q oh-my-zsh &&
    GIT_TERMINAL_PROMPT=0 timeout 60 \
      git -C oh-my-zsh fetch -q --depth=1 "${site}github.com/ohmyzsh/ohmyzsh.git" "$commit" &&
    git -C oh-my-zsh checkout -q "$commit" &&
    rm -rf oh-my-zsh/.git &&
    mv oh-my-zsh /opt
}

install_gradle() {
  name=gradle-9.9.2
  sum=971fcd7150ca4ba04852c0b2ca0d2d0ab9468e14b03473eab19528809914c76b
  download "services.gradle.org/distributions/$name-bin.zip" "$sum" gradle.zip &&
    unzip -q gradle.zip &&
    mv "$name" /opt/gradle &&
    ln -s /opt/gradle/bin/gradle /usr/local/bin
}

install_uv || note_missing uv
install_fnm || note_missing fnm
install_oh_my_zsh || note_missing oh-my-zsh
if [ -d /opt/java ]; then install_gradle || note_missing gradle; fi
