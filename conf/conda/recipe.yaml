# For rattler-build. `make conda-package` runs it, with the version of include/slepcmjd.h.
context:
  version: ${{ env.get("SLEPCMJD_VERSION") }}

package:
  name: slepcmjd
  version: ${{ version }}

source:
  path: ../..

build:
  number: 0
  string: ${{ scalar }}_h${{ hash }}_0
  script:
    - make -j"$CPU_COUNT" install python BUILD=build/recipe PREFIX="$PREFIX" PETSC_DIR="$PREFIX" SLEPC_DIR="$PREFIX"
    - cp -R build/recipe/python/slepcmjd "$SP_DIR"

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ stdlib("c") }}
    - make
  host:
    - slepc ${{ petsc }}.* ${{ scalar }}_*
    - petsc ${{ petsc }}.* ${{ scalar }}_*
    - slepc4py
    - ${{ mpi }}
    - mumps-mpi
    - libblas * *netlib  # so that the package runs with any BLAS
    - liblapack * *netlib
    - zlib
    - libarchive
    - libmatio
    - python
  run:
    - python
    - slepc4py
    - scipy

tests:
  - script:
      - mjd -model anderson -size 8 -eps_nev 2 -eps_target 0
      - python -c "import slepcmjd; assert abs(slepcmjd.eigsh([[2, 1], [1, 2]], 1)[0][0] - 3) < 1e-10"

about:
  summary: Modified Jacobi-Davidson eigensolver for SLEPc and slepc4py
