// cslr on the host's OpenMP threads. Link cslr::openmp, built with the host's own compiler.

#ifndef CSLR_OPENMP_H
#define CSLR_OPENMP_H

#include "cslr.h"

#ifdef __cplusplus
extern "C" {
#endif

// cslr_lend_threads with omp_get_max_threads() threads: each later call of the solver is one parallel region.
// Call it again if the host raises that number. Not collective.
int32_t cslr_use_openmp(cslr_solver *solver);

#ifdef __cplusplus
}
#endif

#endif
