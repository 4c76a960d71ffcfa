# shellcheck shell=sh source=/dev/null
# The `java` toolchain, with the JDKs given as arguments (17, 21, 25) under /opt/java.
. /etc/asylum/steps/common.sh

architecture=$(dpkg --print-architecture)

# Debian 13 has no JDK 17. Debian 12's runs on it, and comes from the same mirror.
install_from_bookworm() {
  # shellcheck disable=SC2016 # apt fills these in
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n1)
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror bookworm main" \
    >/etc/apt/sources.list.d/bookworm.list
  printf 'Package: *\nPin: release n=bookworm\nPin-Priority: 50\n' >/etc/apt/preferences.d/bookworm
  apt_install "$@"
  rm /etc/apt/sources.list.d/bookworm.list /etc/apt/preferences.d/bookworm
}

# Maven and Gradle bring Debian's default runtime, 21, which also sets up Java's certificates.
# shellcheck disable=SC2046 # one word for each package
apt_install maven gradle $(printf 'openjdk-%s-jdk-headless\n' "$@" | grep -v 17)
mkdir -p /opt/java
for version; do
  if [ "$version" = 17 ]; then install_from_bookworm openjdk-17-jdk-headless; fi
  ln -s "/usr/lib/jvm/java-$version-openjdk-$architecture" "/opt/java/$version"
done

default=$1
ln -s "$default" /opt/java/default
for tool in /opt/java/default/bin/*; do ln -s "$tool" /usr/local/bin; done
