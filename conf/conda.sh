#!/bin/sh
# conda.sh FOLDER 'PACKAGES' COMMAND...: runs the command in the conda-forge environment FOLDER.
# The environment is created if it is missing, and brought in line if it was made for other packages.
set -euf

folder=$1 packages=$2
shift 2
tool=$(command -v "${CONDA:-micromamba}" || command -v mamba || command -v conda) || {
  echo "This needs micromamba, mamba or conda on the PATH, or named by CONDA=..." >&2
  exit 1
}

record=$folder/conda-meta/mjd-packages
if [ "$(cat "$record" 2>/dev/null)" != "$packages" ]; then
  [ -d "$folder/conda-meta" ] && action=install || action=create
  echo "Installing in $folder: $packages"
  # shellcheck disable=SC2086
  "$tool" $action --yes --quiet --prefix "$folder" --override-channels --channel conda-forge $packages
  echo "$packages" >"$record"
fi

# Another PETSc must not leak in. conda alone holds back the output until the end.
unset PETSC_DIR PETSC_ARCH SLEPC_DIR
[ "${tool##*/}" != conda ] || set -- --no-capture-output "$@"
exec "$tool" run --prefix "$folder" "$@"
