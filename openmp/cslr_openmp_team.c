// The OpenMP layer for C. Compile it with the compiler's flag for OpenMP.

#include <omp.h>

#include "cslr_openmp.h"

#ifndef _OPENMP
#error "compile this file with OpenMP, as with -fopenmp"
#endif

static void run_on_team(void *context, void (*work)(void *job), void *job) {
    (void)context;
#pragma omp parallel
    work(job);
}

int32_t cslr_use_openmp(cslr_solver *solver) {
    return cslr_lend_threads(solver, omp_get_max_threads(), run_on_team, NULL);
}
