#!/bin/sh
# slepc.sh FOLDER JOBS: builds the wheel's private PETSc and SLEPc, as serial static libraries, real and complex.
# FOLDER/tools is a virtual environment with pip. What FOLDER holds already is not made again.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
folder=$(cd "$1" && pwd)
jobs=$2
python=$folder/tools/bin/python
unset MAKEFLAGS MAKELEVEL CFLAGS CPPFLAGS LDFLAGS
export PETSC_DIR="$folder/petsc" SLEPC_DIR="$folder/slepc" PETSC_ARCH=

# step NAME COMMAND...: runs the command unless it has succeeded before, with its output in FOLDER/NAME.log.
step() {
  name=$1
  shift
  [ ! -e "$folder/$name.done" ] || return 0
  echo "  $name"
  if ! "$@" > "$folder/$name.log" 2>&1; then
    tail -n 30 "$folder/$name.log" >&2
    exit 1
  fi
  touch "$folder/$name.done"
}

fetch() {
  (unset PETSC_DIR SLEPC_DIR
   "$python" -m pip download --no-deps --no-binary :all: --no-build-isolation --require-hashes \
     -r "$here/sources.txt" -d "$folder") &&
    mkdir -p "$PETSC_DIR" "$SLEPC_DIR" &&
    tar -xzf "$folder"/petsc-*.tar.gz -C "$PETSC_DIR" --strip-components=1 &&
    tar -xzf "$folder"/slepc-*.tar.gz -C "$SLEPC_DIR" --strip-components=1
}

# The system's BLAS only answers the questions of configure. The wheel is linked with its own.
configure_petsc() {
  flags='-O0 -fPIC -ffunction-sections -fdata-sections -fcx-fortran-rules'
  (cd "$PETSC_DIR" && "$python" configure PETSC_ARCH="$PETSC_ARCH" --with-scalar-type="$PETSC_ARCH" \
    --with-mpi=0 --with-cc=gcc --with-cxx=0 --with-fc=0 --with-debugging=0 COPTFLAGS="$flags" \
    --with-shared-libraries=0 --with-pic=0 --with-blaslapack-lib=-lopenblas --with-x=0 --with-tau-perfstubs=0)
}

configure_slepc() {
  gcc -c -fPIC "$here/absent.c" -o "$folder/absent.o" &&
    ar rs "$PETSC_DIR/$PETSC_ARCH/lib/libpetsc.a" "$folder/absent.o" &&
    (cd "$SLEPC_DIR" && "$python" configure)
}

# compile FOLDER NAME PACKAGES
compile() {
  make -C "$1" -j"$jobs" -f gmakefile -f "$here/optimize.mk" pkgs="$3" "$PETSC_ARCH/lib/lib$2.a"
}

step sources fetch
for PETSC_ARCH in real complex; do
  step "configure-petsc-$PETSC_ARCH" configure_petsc
  step "compile-petsc-$PETSC_ARCH" compile "$PETSC_DIR" petsc 'sys vec mat dm ksp snes'
  step "configure-slepc-$PETSC_ARCH" configure_slepc
  step "compile-slepc-$PETSC_ARCH" compile "$SLEPC_DIR" slepc 'sys eps lme mfn'
done
