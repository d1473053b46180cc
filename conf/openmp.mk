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
