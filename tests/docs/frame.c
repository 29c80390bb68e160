// What a few statements of C in the docs may take for granted.
#include <cslr.h>
#include <cslr_mpi.h>
#include <cslr_openmp.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

extern cslr_config config;
extern cslr_solver *solver;
extern double *air, *air_to, *flux_i, *flux_j, *flux_k, *q, *moments, *east, *north, *lattice, dt;
extern int32_t n, levels, tracers, status;
extern size_t length;

int frame(void) {
#include "block"
    return 0;
}
