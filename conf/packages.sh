#!/bin/sh
# Installs those of the named Debian packages that are missing, and says so.
set -eu

if ! command -v dpkg-query >/dev/null; then
  echo "This is not a Debian system. Install SLEPc 3.18 or later and set SLEPC_DIR and PETSC_DIR; see docs/install.md." >&2
  exit 1
fi

missing=
for package in "$@"; do
  dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

as_root=
if [ "$(id -u)" -ne 0 ]; then
  as_root=sudo
  if ! command -v sudo >/dev/null; then
    echo "Packages are missing. As root, run: apt-get install$missing" >&2
    exit 1
  fi
fi
echo "Installing missing Debian packages:$missing"
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
