# shellcheck shell=sh source=/dev/null
# Adds the certificates in /etc/asylum/ca.pem to the system's store, which Java's follows.
. /etc/asylum/steps/common.sh

# The store wants one certificate to a file. A host's bundle is mostly ones that it has already.
awk -v folder=/usr/local/share/ca-certificates '
  /BEGIN CERTIFICATE/ { text = ""; body = "" }
  { text = text $0 "\n" }
  !/-----/ { body = body $0 }
  /END CERTIFICATE/ {
    if (FILENAME ~ /ca.pem$/ && !(body in known)) {
      file = folder "/asylum-" ++count ".crt"
      printf "%s", text > file
      close(file)
    }
    known[body]
  }
' /etc/ssl/certs/ca-certificates.crt /etc/asylum/ca.pem
update-ca-certificates

# Node parses this file at every start, so it gets the new ones only.
find /usr/local/share/ca-certificates -name '*.crt' -exec cat {} + >/etc/asylum/ca.pem
