// Bad input gets a status and a message, and changes nothing.

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host.h"

static host h, untouched;

static void config_is_refused(cslr_config config, int32_t status, const char *words) {
    cslr_solver *solver = h.solver;
    REFUSED(cslr_init(&config, &solver), status, words);
    CHECK(solver == NULL);
}

#define BAD_CONFIG(change, status, words) \
    do { cslr_config c = h.config; change; config_is_refused(c, status, words); } while (0)

static void bad_configs_are_refused(void) {
    BAD_CONFIG(memset(&c, 0, sizeof c), CSLR_ERROR_ARGUMENT, "cslr_config_init");
    BAD_CONFIG(memset(&c, 0xa5, sizeof c), CSLR_ERROR_ARGUMENT, "cslr_config_init");
    for (int32_t n = -1; n < 4; n++) BAD_CONFIG(c.n = n, CSLR_ERROR_SIZE, "n is");
    BAD_CONFIG(c.levels = 0, CSLR_ERROR_SIZE, "levels");
    BAD_CONFIG(c.tracers = -1, CSLR_ERROR_SIZE, "tracers");
    BAD_CONFIG(c.threads = -1, CSLR_ERROR_SIZE, "threads");
    BAD_CONFIG(c.scheme = 7, CSLR_ERROR_ARGUMENT, "CSLR_SCHEME_");
    BAD_CONFIG(c.panels = -1, CSLR_ERROR_ARGUMENT, "CSLR_PANELS_");
    BAD_CONFIG(c.panels = CSLR_PANELS_CUSTOM, CSLR_ERROR_ARGUMENT, "axes");
    BAD_CONFIG(c.spacing = 3, CSLR_ERROR_ARGUMENT, "CSLR_SPACING_");
    BAD_CONFIG(c.precision = 8, CSLR_ERROR_ARGUMENT, "CSLR_DOUBLE");
    BAD_CONFIG(c.radius = -1, CSLR_ERROR_ARGUMENT, "radius");
    BAD_CONFIG(c.longitude_shift = NAN, CSLR_ERROR_ARGUMENT, "longitude_shift");

    cslr_config newer[2];
    REFUSED(cslr_config_init(newer, sizeof newer), CSLR_ERROR_ARGUMENT, "sizeof config");
    REFUSED(cslr_config_init(newer, sizeof(cslr_config *)), CSLR_ERROR_ARGUMENT, "sizeof config");
}

#define IS_NULL(call, name) REFUSED(call, CSLR_ERROR_ARGUMENT, name " is a null pointer")
#define NO_SOLVER(call) REFUSED(call, CSLR_ERROR_ARGUMENT, "solver is null")

static void null_pointers_are_refused(void) {
    cslr_solver *s = h.solver, *made;
    double *air = h.field[AIR].data, *flux_i = h.field[FLUX_I].data, *flux_j = h.field[FLUX_J].data;
    double *q = h.field[Q].data, *moments = h.field[MOMENTS].data, *wind = h.field[EAST].data;
    size_t length;
    cslr_step step;
    cslr_summary summary[3];
    IS_NULL(cslr_config_init(NULL, sizeof(cslr_config)), "config");
    IS_NULL(cslr_init(NULL, &made), "config");
    IS_NULL(cslr_init(&h.config, NULL), "solver");
    IS_NULL(cslr_init_blocks(&h.config, NULL, 0, NULL, &made), "exchange");
    IS_NULL(cslr_advect(s, NULL, flux_i, flux_j, q, moments), "air");
    IS_NULL(cslr_advect(s, air, NULL, flux_j, q, moments), "flux_i");
    IS_NULL(cslr_advect(s, air, flux_i, NULL, q, moments), "flux_j");
    IS_NULL(cslr_advect(s, air, flux_i, flux_j, NULL, moments), "q");
    IS_NULL(cslr_advect_strided(s, NULL, NULL, NULL, NULL, NULL), "air");
    IS_NULL(cslr_advect_density(s, 1, wind, NULL, q, moments), "north");
    IS_NULL(cslr_mass_fluxes(s, 1, wind, wind, air, flux_i, NULL), "flux_j");
    IS_NULL(cslr_init_moments(s, air, q, NULL), "moments");
    IS_NULL(cslr_set_moments(s, NULL, moments), "lattice");
    IS_NULL(cslr_get_moments(s, moments, NULL), "lattice");
    IS_NULL(cslr_moments_len(s, NULL), "length");
    IS_NULL(cslr_centres(s, air, NULL), "latitude");
    IS_NULL(cslr_areas(s, NULL), "area");
    IS_NULL(cslr_recognise(&h.config, 8, NULL, air), "longitude");
    IS_NULL(cslr_last_step(s, NULL), "step");
    IS_NULL(cslr_summarise(s, air, q, NULL), "summary");

    NO_SOLVER(cslr_set_bounds(NULL, 0, 0, 1));
    NO_SOLVER(cslr_moments_len(NULL, &length));
    NO_SOLVER(cslr_init_moments(NULL, air, q, moments));
    NO_SOLVER(cslr_advect(NULL, air, flux_i, flux_j, q, moments));
    NO_SOLVER(cslr_advect_density(NULL, 1, wind, wind, q, moments));
    NO_SOLVER(cslr_mass_fluxes(NULL, 1, wind, wind, air, flux_i, flux_j));
    NO_SOLVER(cslr_set_moments(NULL, q, moments));
    NO_SOLVER(cslr_get_moments(NULL, moments, q));
    NO_SOLVER(cslr_centres(NULL, air, q));
    NO_SOLVER(cslr_corners(NULL, air, q));
    NO_SOLVER(cslr_wind_points(NULL, air, q));
    NO_SOLVER(cslr_areas(NULL, air));
    NO_SOLVER(cslr_last_step(NULL, &step));
    NO_SOLVER(cslr_summarise(NULL, air, q, summary));
    OK(cslr_finalize(NULL));
    CHECK(same_state(&h, &untouched));
}

static void bad_settings_are_refused(void) {
    double *air = h.field[AIR].data;
    REFUSED(cslr_set_bounds(h.solver, -1, 0, 1), CSLR_ERROR_ARGUMENT, "tracer");
    REFUSED(cslr_set_bounds(h.solver, 3, 0, 1), CSLR_ERROR_ARGUMENT, "tracer");
    REFUSED(cslr_set_bounds(h.solver, 0, 1, 0), CSLR_ERROR_ARGUMENT, "bounds");
    REFUSED(cslr_set_bounds(h.solver, 0, NAN, 1), CSLR_ERROR_ARGUMENT, "bounds");
    REFUSED(cslr_centres(h.solver, air, air + 1), CSLR_ERROR_ARGUMENT, "longitude overlaps latitude");
    if (h.config.precision == CSLR_SINGLE)
        REFUSED(cslr_init_moments(h.solver, air, h.field[Q].data, h.field[MOMENTS].data), CSLR_ERROR_ARGUMENT, "_strided");
}

// `change` spoils f, a copy of the descriptors.
#define BAD_ARRAY(change, status, words) \
    do { host spoilt = h; cslr_array *f = spoilt.field; change; REFUSED(advect(&spoilt), status, words); } while (0)

static void bad_descriptors_are_refused(void) {
    BAD_ARRAY(f[Q].data = NULL, CSLR_ERROR_ARGUMENT, "q is a null pointer");
    BAD_ARRAY(f[MOMENTS].data = NULL, CSLR_ERROR_ARGUMENT, "moments is a null pointer");
    BAD_ARRAY(f[AIR].data = (char *)f[AIR].data + 1, CSLR_ERROR_ARGUMENT, "air is not aligned");
    BAD_ARRAY(f[FLUX_I].precision ^= 1, CSLR_ERROR_ARGUMENT, "flux_i is not in");
    BAD_ARRAY(f[Q].rank = 4, CSLR_ERROR_SIZE, "q has 4 dimensions");
    BAD_ARRAY(f[Q].shape[4] = 2, CSLR_ERROR_SIZE, "q has");
    BAD_ARRAY(f[Q].shape[2] = 0, CSLR_ERROR_SIZE, "q has");
    BAD_ARRAY(f[FLUX_J].shape[1]--, CSLR_ERROR_SIZE, "flux_j has");
    BAD_ARRAY(f[AIR].shape[0] = -8, CSLR_ERROR_SIZE, "negative");
    BAD_ARRAY(f[AIR].shape[3] = INT64_MAX, CSLR_ERROR_SIZE, "overflow");
    BAD_ARRAY(f[AIR].strides[1] = INT64_MIN, CSLR_ERROR_SIZE, "overflow");
    BAD_ARRAY(f[MOMENTS].shape[0]--, CSLR_ERROR_SIZE, "moments has");
    BAD_ARRAY(f[MOMENTS].shape[0] = 0, CSLR_ERROR_SIZE, "moments has");
    BAD_ARRAY(f[MOMENTS].strides[0] = 2, CSLR_ERROR_ARGUMENT, "contiguous");
    BAD_ARRAY(f[Q].strides[4] = 0, CSLR_ERROR_ARGUMENT, "q overlaps itself");
    BAD_ARRAY(f[AIR].strides[1]--, CSLR_ERROR_ARGUMENT, "air overlaps itself");
    BAD_ARRAY(f[AIR].data = f[Q].data, CSLR_ERROR_ARGUMENT, "air overlaps q");
    BAD_ARRAY(f[FLUX_J].data = address(&f[Q], 5), CSLR_ERROR_ARGUMENT, "q overlaps flux_j");
    BAD_ARRAY(f[Q].data = f[MOMENTS].data, CSLR_ERROR_ARGUMENT, "q overlaps moments");
    CHECK(same_state(&h, &untouched));
}

static void value_is_refused(int field, size_t k, double value, int32_t status, const char *words) {
    set(&h.field[field], k, value);
    REFUSED(field == EAST ? mass_fluxes(&h) : advect(&h), status, words);
    memcpy(address(&h.field[field], k), address(&untouched.field[field], k), element_size(&h.field[field]));
    CHECK(same_state(&h, &untouched));
}

static void bad_values_are_refused(void) {
    value_is_refused(Q, elements(&h.field[Q]) - 1, NAN, CSLR_ERROR_NOT_FINITE, "tracer 3");
    value_is_refused(AIR, 70, INFINITY, CSLR_ERROR_NOT_FINITE, "air");
    value_is_refused(FLUX_J, 20, -INFINITY, CSLR_ERROR_NOT_FINITE, "flux_j");
    value_is_refused(EAST, 20, NAN, CSLR_ERROR_NOT_FINITE, "east");
    value_is_refused(AIR, 70, 0, CSLR_ERROR_AIR_MASS, "panel 2");
    value_is_refused(AIR, 400, -1, CSLR_ERROR_AIR_MASS, "level 2");
    value_is_refused(FLUX_I, 9, 1.01 * get(&h.field[FLUX_I], 9), CSLR_ERROR_RIM_FLUX, "panels");
    value_is_refused(FLUX_I, 13, 1e6, CSLR_ERROR_FLUX, "panel 1");
    value_is_refused(MOMENTS, 0, 0, CSLR_ERROR_MOMENTS, "moments");
}

int main(void) {
    for (int32_t precision = CSLR_DOUBLE; precision <= CSLR_SINGLE; precision++) {
        cslr_config config = small_config(CSLR_SCHEME_CSLR1M, precision);
        h = start(&config, 1);
        untouched = start(&config, 1);
        bad_configs_are_refused();
        if (precision == CSLR_DOUBLE) null_pointers_are_refused();
        bad_settings_are_refused();
        bad_descriptors_are_refused();
        bad_values_are_refused();
        // The solver is none the worse for all that.
        run(&h, 1);
        run(&untouched, 1);
        CHECK(same_state(&h, &untouched));
        stop(&h);
        stop(&untouched);
    }
    return 0;
}
