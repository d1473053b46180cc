# Threads, if the compiler has OpenMP 5. OPENMP=no leaves them out. Only threads.c is compiled with the flag.

ifneq ($(filter-out yes no,$(OPENMP)),)
  $(error OPENMP must be yes or no)
endif
ifneq ($(OPENMP),no)
  OPENMP_FLAGS := $(call LINKS,omp.h,omp_pause_resource_all(omp_pause_soft);,-fopenmp)
endif
$(if $(filter yes,$(OPENMP)),$(if $(OPENMP_FLAGS),,$(error OPENMP=yes, but $(MPICC) does not have it)))

LINK += $(OPENMP_FLAGS)
$(BUILD)/obj/src/matrix/threads.o $(BUILD)/lint/src/matrix/threads.c.passed: private COMPILE += $(OPENMP_FLAGS)

# The libraries were built without the sanitizer, which would misread the copies that they make under their own locks.
.PHONY: data-races
data-races:
	@$(MAKE) $(JOBS) FLAVOR=races CFLAGS='-O1 -g -fsanitize=thread' all
	TSAN_OPTIONS='ignore_noninstrumented_modules=1 halt_on_error=1' \
	  $(PYTHON) tests/run.py build/races-$(VARIANT) --only threaded_solves
