# `make conda-package` overrides the first three from SCALAR, PETSC_VERSION and CONDA_MPI.
scalar: [real]
petsc: ["3"]
mpi: [openmpi]
c_compiler: [gcc]
c_stdlib: [sysroot]
