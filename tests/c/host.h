// A small host model for the tests, in either precision, on the whole sphere or on blocks.

#ifndef HOST_H
#define HOST_H

#include <stdbool.h>

#include "cslr.h"

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == CSLR_OK)
// The call fails with this status, and its message has these words.
#define REFUSED(call, status, words) CHECK((call) == (status) && said(words))
#define COUNT(list) (sizeof(list) / sizeof(list)[0])

void check(bool passed, const char *text, const char *file, int line);
bool said(const char *words);

// Packed and zeroed. Elements are numbered in Fortran order, whatever the strides.
cslr_array new_array(int32_t precision, int32_t rank, const int64_t *shape);
cslr_array duplicate(const cslr_array *array);
size_t elements(const cslr_array *array);
size_t element_size(const cslr_array *array);
void *address(const cslr_array *array, size_t k);
double get(const cslr_array *array, size_t k);
void set(const cslr_array *array, size_t k, double value);
void copy(const cslr_array *to, const cslr_array *from);
// From -0.5 to 0.5, and the same for the same seed.
void fill_with_noise(const cslr_array *array, int seed);
bool same_bits(const cslr_array *a, const cslr_array *b);

enum { AIR, FLUX_I, FLUX_J, EAST, NORTH, AIR_TO, FLUX_K, Q, LATTICE, MOMENTS, FIELDS };

typedef struct {
    cslr_config config;
    cslr_solver *solver;
    cslr_array field[FIELDS];
} host;

// 8 cells along an edge, 2 levels and 3 tracers on the unit sphere.
cslr_config small_config(int32_t scheme, int32_t precision);
// Zeroed arrays for a solver.
host host_around(const cslr_config *config, cslr_solver *solver, int64_t ni, int64_t nj, int64_t blocks);
// The whole sphere with uneven air, divergent winds, their fluxes for dt = 1, tracers in [0, 1] and their moments.
// AIR_TO has the same total as the air, but other columns and layers.
host start(const cslr_config *config, double courant);
void stop(host *h);

int32_t init_moments(host *h);
int32_t mass_fluxes(host *h);
int32_t advect(host *h);
// New fluxes, then advect.
void run(host *h, int steps);
int32_t balance(host *h);
int32_t advect_3d(host *h, bool carried);
// Onto the air's own layers, upside down. It overwrites AIR_TO with them.
int32_t remap(host *h);
// New fluxes, then the three calls above.
void run_3d(host *h, bool carried);
bool same_state(const host *a, const host *b);

#endif
