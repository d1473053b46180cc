#!/bin/sh
# newest.sh PYTHON FOLDER: builds the newest PETSc, with debugging, and SLEPc from PyPI's sources in a virtual environment.
set -eu

folder=$2
[ -x "$folder/bin/pip" ] || "$1" -m venv "$folder"
PATH=$(cd "$folder/bin" && pwd):$PATH
unset PETSC_DIR PETSC_ARCH SLEPC_DIR MAKEFLAGS MAKELEVEL
export PETSC_CONFIGURE_OPTIONS='--with-debugging=1 --with-fc=0 --with-cxx=0 --with-x=0'

for package in petsc slepc; do
  if ! pip show --quiet $package 2>/dev/null; then
    echo "Building $package in $folder; this takes some minutes"
    pip install --quiet setuptools wheel patchelf
    pip install --quiet --no-build-isolation --no-cache-dir $package
  fi
done
pip list --disable-pip-version-check | grep -E '^(petsc|slepc) '
