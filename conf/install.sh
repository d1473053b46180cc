#!/bin/sh
# install.sh install|uninstall DESTDIR PREFIX VARIANT SONAME [VERSION BUILD]
#
# Each variant (real, complex, real64) has files of its own, so that all fit under one prefix. The plain names
# mjd, libslepcmjd.so and slepcmjd.pc are links: to the real variant if it is there, else to another.
set -eu

action=$1 root=$2$3 prefix=$3 variant=$4 soname=$5 version=${6-} build=${7-}
# PETSc derives the entry point from the file name, and some callers resolve links first. So the variant goes in the folder.
library=libslepcmjd.so.$version

setting() {
  sed -n "s/^$1=//p" "$build/config"
}

install_variant() {
  install -d "$root/bin" "$root/include" "$root/lib/pkgconfig" "$root/lib/slepcmjd-$variant"
  install -m 755 "$build/bin/mjd" "$root/bin/mjd-$variant"
  install -m 755 src/apps/command/plot_history.py "$root/bin/mjd-plot"
  install -m 644 include/slepcmjd.h src/apps/fortran/slepcmjd.F90 "$root/include"
  rm -f "$root/lib/slepcmjd-$variant"/libslepcmjd.so.*
  install -m 644 "$build/lib/$soname" "$root/lib/slepcmjd-$variant/$library"
  ln -sf "slepcmjd-$variant/$library" "$root/lib/$soname"
  ln -sf "$library" "$root/lib/slepcmjd-$variant/libslepcmjd.so"
  # SLEPc's flags are written out: "Requires: slepc" would pick whichever variant is the system's default.
  cat >"$root/lib/pkgconfig/slepcmjd-$variant.pc" <<END
prefix=$(printf '%s' "$prefix" | sed 's/ /\\ /g')
includedir=\${prefix}/include
libdir=\${prefix}/lib
plugin=\${libdir}/slepcmjd-$variant/libslepcmjd.so
fortran=\${includedir}/slepcmjd.F90
ccompiler=$(setting MPICC)

Name: slepcmjd
Description: Modified Jacobi-Davidson eigensolver for SLEPc ($variant build)
Version: $version
Cflags: -I\${includedir} $(setting SLEPC_INCLUDES)
Libs: -L\${libdir}/slepcmjd-$variant -Wl,-rpath,\${libdir} -lslepcmjd $(setting SLEPC_LIBS) -lm
END
  chmod 644 "$root/lib/pkgconfig/slepcmjd-$variant.pc"
  echo "Installed the $variant build under $root"
}

uninstall_variant() {
  rm -f "$root/bin/mjd-$variant" "$root/lib/$soname" "$root/lib/slepcmjd-$variant"/libslepcmjd.so* "$root/lib/pkgconfig/slepcmjd-$variant.pc"
  if [ -d "$root/lib/slepcmjd-$variant" ]; then
    rmdir "$root/lib/slepcmjd-$variant"
    echo "Removed the $variant build from $root"
  else
    echo "No $variant build is installed under $root"
  fi
}

update_shared_files() {
  rm -f "$root/bin/mjd" "$root/lib/libslepcmjd.so" "$root/lib/pkgconfig/slepcmjd.pc"
  for first in real complex real64 complex64; do
    if [ -e "$root/bin/mjd-$first" ]; then
      ln -s "mjd-$first" "$root/bin/mjd"
      ln -s "slepcmjd-$first/libslepcmjd.so" "$root/lib/libslepcmjd.so"
      ln -s "slepcmjd-$first.pc" "$root/lib/pkgconfig/slepcmjd.pc"
      return
    fi
  done
  rm -f "$root/include/slepcmjd.h" "$root/include/slepcmjd.F90" "$root/bin/mjd-plot"
}

if [ "$action" = install ]; then
  install_variant
else
  uninstall_variant
fi
update_shared_files
