# shellcheck shell=sh source=/dev/null
# A JDK that Debian lacks, under /opt/java. The argument is a version as mise writes it.
. /etc/asylum/steps/common.sh
. /etc/asylum/steps/version-common.sh

if ! try_mise install-into "java@$1" "/opt/java/$1"; then
  rm -rf "/opt/java/$1"
  mkdir -p /opt/java
  ln -s default "/opt/java/$1"
  note_unmet java "$1" "$(readlink /opt/java/default)"
  exit 0
fi
chmod -R a+rX "/opt/java/$1"

# Unlike Debian's, this JDK has a store of its own, which lacks the company's certificates.
store=$(find "/opt/java/$1/" -path '*/lib/security/cacerts' | head -n1)
for certificate in /usr/local/share/ca-certificates/*.crt; do
  [ -f "$certificate" ] || continue
  "/opt/java/$1/bin/keytool" -importcert -noprompt -storepass changeit -keystore "$store" \
    -alias "${certificate##*/}" -file "$certificate"
done
