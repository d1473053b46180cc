# Checks beyond `make test`.

# Debian's own interpreter is the one that sees Debian's matplotlib, SciPy and slepc4py.
PLOT_PYTHON ?= $(if $(filter debian,$(ORIGIN)),/usr/bin/python3,$(PYTHON))
