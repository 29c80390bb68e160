// The three calls that join the levels, in either precision: each does its job, and a refusal changes nothing.

#include <math.h>
#include <stdlib.h>

#include "host.h"

static host five_levels(int32_t scheme, int32_t precision) {
    cslr_config config = small_config(scheme, precision);
    config.levels = 5;
    return start(&config, 1.5);
}

static double largest_departure(const cslr_array *a, const cslr_array *from) {
    double largest = 0;
    for (size_t k = 0; k < elements(a); k++) largest = fmax(largest, fabs(get(a, k) / get(from, k) - 1));
    return largest;
}

static void the_air_reaches_its_target_and_tracers_keep_their_mass(int32_t scheme, int32_t precision, bool carried) {
    const bool single = precision == CSLR_SINGLE;
    host h = five_levels(scheme, precision);
    const cslr_array *f = h.field;
    cslr_summary before[3], after[3];
    cslr_balance_report report;
    OK(cslr_summarise_strided(h.solver, &f[AIR], &f[Q], before));

    OK(balance(&h));
    OK(cslr_last_balance(h.solver, &report));
    CHECK(report.correction > 0.01 && report.correction < 1 && report.iterations > 0);
    CHECK(largest_departure(&f[AIR], &f[AIR_TO]) > 0.1);
    OK(advect_3d(&h, carried));
    CHECK(largest_departure(&f[AIR], &f[AIR_TO]) < (single ? 1e-5 : 1e-9));

    cslr_array q = duplicate(&f[Q]);
    OK(remap(&h));
    CHECK(largest_departure(&f[AIR], &f[AIR_TO]) < (single ? 1e-6 : 1e-14) && !same_bits(&q, &f[Q]));
    OK(cslr_summarise_strided(h.solver, &f[AIR], &f[Q], after));
    for (int t = 0; t < 3; t++) CHECK(fabs(after[t].mass / before[t].mass - 1) < (single ? 1e-6 : 1e-13));
    CHECK(after[2].max - after[2].min < (single ? 1e-6 : 1e-13));
    free(q.data);
    stop(&h);
}

static void plain_calls_match_their_twins(void) {
    host plain = five_levels(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE), twin = five_levels(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    double *p[FIELDS];
    for (int f = 0; f < FIELDS; f++) p[f] = plain.field[f].data;
    run_3d(&twin, true);
    OK(cslr_balance(plain.solver, p[AIR], p[AIR_TO], p[FLUX_I], p[FLUX_J], p[FLUX_K]));
    OK(cslr_advect_3d(plain.solver, p[AIR], p[FLUX_I], p[FLUX_J], p[FLUX_K], p[Q], p[MOMENTS]));
    copy(&plain.field[AIR_TO], &twin.field[AIR_TO]);
    OK(cslr_remap(plain.solver, p[AIR], p[AIR_TO], p[Q]));
    CHECK(same_state(&plain, &twin));
    stop(&plain);
    stop(&twin);
}

static int32_t step(host *h) { return advect_3d(h, true); }
static int32_t remap_as_given(host *h) { return cslr_remap_strided(h->solver, &h->field[AIR], &h->field[AIR_TO], &h->field[Q]); }

static void value_is_refused(int32_t (*call)(host *), int field, size_t k, double value, int32_t status, const char *words) {
    host h = five_levels(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE), before = five_levels(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    set(&h.field[field], k, value);
    set(&before.field[field], k, value);
    REFUSED(call(&h), status, words);
    CHECK(same_state(&h, &before));
    stop(&h);
    stop(&before);
}

static void bad_arrays_are_refused(void) {
    host h = five_levels(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE), spoilt = h;
    spoilt.field[FLUX_K].shape[3]--;
    REFUSED(balance(&spoilt), CSLR_ERROR_SIZE, "flux_k has");
    REFUSED(step(&spoilt), CSLR_ERROR_SIZE, "flux_k has");
    spoilt.field[AIR_TO] = h.field[AIR];
    REFUSED(remap_as_given(&spoilt), CSLR_ERROR_ARGUMENT, "air overlaps air_to");
    spoilt.field[FLUX_K] = h.field[FLUX_K];
    OK(balance(&spoilt)); // it writes neither, so one array may serve as both
    REFUSED(cslr_last_balance(h.solver, NULL), CSLR_ERROR_ARGUMENT, "null");
    stop(&h);
}

int main(void) {
    for (int32_t precision = CSLR_DOUBLE; precision <= CSLR_SINGLE; precision++) {
        the_air_reaches_its_target_and_tracers_keep_their_mass(CSLR_SCHEME_CSLR1M, precision, false);
        the_air_reaches_its_target_and_tracers_keep_their_mass(CSLR_SCHEME_MONOTONE7, precision, true);
        the_air_reaches_its_target_and_tracers_keep_their_mass(CSLR_SCHEME_LINEAR7, precision, false);
        the_air_reaches_its_target_and_tracers_keep_their_mass(CSLR_SCHEME_QUARTIC, precision, true);
    }
    plain_calls_match_their_twins();
    bad_arrays_are_refused();
    value_is_refused(balance, AIR_TO, 9, NAN, CSLR_ERROR_NOT_FINITE, "air_to");
    value_is_refused(balance, AIR_TO, 9, 0, CSLR_ERROR_AIR_MASS, "i 2, j 2, level 1");
    value_is_refused(step, FLUX_K, 9, 1e-3, CSLR_ERROR_FLUX, "flux_k");
    value_is_refused(step, FLUX_K, 6 * 8 * 8 + 9, 10, CSLR_ERROR_FLUX, "i 2, j 2, level 1");
    value_is_refused(remap_as_given, AIR_TO, 0, 1, CSLR_ERROR_AIR_MASS, "i 1, j 1");
    return 0;
}
