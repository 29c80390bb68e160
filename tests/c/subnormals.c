// A subnormal number in any input does what a zero does. The library's floating-point mode counts it as one, and
// the compiler does not: src/base/float_mode.rs rests on this test, run natively and under valgrind.

#include <float.h>
#include <math.h>

#include "host.h"

// A host whose field holds `small` in many places, with either sign.
static host sprinkled(const cslr_config *config, int field, double small) {
    host h = start(config, 0.8);
    const cslr_array *a = &h.field[field];
    const bool flux = field == FLUX_I || field == FLUX_J;
    // Whole fields of fluxes and winds, so that the panels still agree on their rims.
    for (size_t k = 0; k < elements(a); k += field == Q ? 3 : 1) set(a, k, k % 2 ? small : -small);
    for (size_t k = 0; flux && k < elements(a); k++) set(&h.field[FLUX_I + FLUX_J - field], k, small);
    for (size_t k = 0; field == EAST && k < elements(a); k++) set(&h.field[NORTH], k, small);
    for (size_t layer = elements(&h.field[AIR]) / 2, k = layer; k < 2 * layer; k++) set(&h.field[FLUX_K], k, small);
    OK(cslr_set_bounds(h.solver, 0, small, 1));
    return h;
}

static void exercise(host *h, double dt) {
    const cslr_array *f = h->field;
    OK(advect(h));
    OK(cslr_advect_strided(h->solver, &f[AIR], &f[FLUX_I], &f[FLUX_J], &f[Q], NULL));
    OK(advect_3d(h, false));
    OK(remap(h));
    OK(cslr_advect_density_strided(h->solver, dt, &f[EAST], &f[NORTH], &f[Q], NULL));
    OK(cslr_mass_fluxes_strided(h->solver, dt, &f[EAST], &f[NORTH], &f[AIR], &f[FLUX_I], &f[FLUX_J]));
}

static void a_subnormal_acts_as_zero(const cslr_config *config, int field, bool in_dt) {
    const bool single = config->precision == CSLR_SINGLE;
    host with = sprinkled(config, field, (single ? FLT_MIN : DBL_MIN) / 4), without = sprinkled(config, field, 0);
    exercise(&with, in_dt ? DBL_MIN / 4 : 1);
    exercise(&without, in_dt ? 0 : 1);
    for (int f = AIR; f <= Q; f++)
        for (size_t k = 0; k < elements(&with.field[f]); k++)
            CHECK(fabs(get(&with.field[f], k) - get(&without.field[f], k)) <= 16 * (single ? FLT_EPSILON : DBL_EPSILON));
    stop(&with);
    stop(&without);
}

static void subnormal_air_is_refused(const cslr_config *config) {
    host h = start(config, 1.5);
    set(&h.field[AIR], 27, (config->precision == CSLR_SINGLE ? FLT_MIN : DBL_MIN) / 4);
    int32_t status = advect(&h);
    CHECK(status == CSLR_ERROR_AIR_MASS || status == CSLR_ERROR_FLUX);
    stop(&h);
}

int main(void) {
    for (int32_t precision = CSLR_DOUBLE; precision <= CSLR_SINGLE; precision++) {
        cslr_config config = small_config(CSLR_SCHEME_CSLR1M, precision);
        config.n = 6;
        a_subnormal_acts_as_zero(&config, Q, false);
        a_subnormal_acts_as_zero(&config, Q, true);
        a_subnormal_acts_as_zero(&config, FLUX_I, false);
        a_subnormal_acts_as_zero(&config, EAST, false);
        subnormal_air_is_refused(&config);
    }
    const cslr_config config = small_config(CSLR_SCHEME_MONOTONE7, CSLR_DOUBLE);
    a_subnormal_acts_as_zero(&config, Q, false);
    return 0;
}
