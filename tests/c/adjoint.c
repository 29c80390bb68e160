// cslr_transport_adjoint and cslr_remap_adjoint, in either precision.

#include <math.h>
#include <stdlib.h>

#include "host.h"

static double dot(const cslr_array *a, const cslr_array *b) {
    double sum = 0;
    for (size_t k = 0; k < elements(a); k++) sum += get(a, k) * get(b, k);
    return sum;
}

static bool is_round_off(double difference, double norms, int32_t precision) {
    return fabs(difference) < (precision == CSLR_DOUBLE ? 1e-13 : 1e-6) * norms;
}

static cslr_array noise_like(const cslr_array *array, int seed) {
    cslr_array noise = duplicate(array);
    fill_with_noise(&noise, seed);
    return noise;
}

static void run_here(void *context, void (*work)(void *), void *job) {
    (void)context;
    work(job);
}

// With the new q = M q + B outside, y . (new q) must be (M'y) . q + (B'y) . outside.
static void a_step_passes_the_dot_product_test(int32_t precision, bool upright) {
    cslr_config config = small_config(CSLR_SCHEME_LINEAR7, precision);
    host h = start(&config, 1.5);
    config.threads = 3;
    host threaded = start(&config, 1.5);
    const cslr_array *f = h.field;
    OK(balance(&h));
    // Air enters the first level of every third column.
    for (size_t k = 0; k < 6 * 8 * 8; k += 3) set(&f[FLUX_K], k, get(&f[AIR], k) / 4);
    fill_with_noise(&f[Q], 1);
    // With two levels, q has the shape of outside_k.
    cslr_array air = duplicate(&f[AIR]), q = duplicate(&f[Q]), outside = noise_like(&q, 2), y = noise_like(&q, 3);
    cslr_array back = duplicate(&y), again = duplicate(&y), to_outside = noise_like(&q, 4);
    const cslr_faces flux = {&f[FLUX_I], &f[FLUX_J], upright ? &f[FLUX_K] : NULL};

    OK(cslr_transport_adjoint(h.solver, &f[AIR], &flux, &back, upright ? &(cslr_faces){.k = &to_outside} : NULL));
    OK(cslr_transport_adjoint(threaded.solver, &f[AIR], &flux, &again, NULL));
    CHECK(same_bits(&air, &f[AIR]) && same_bits(&again, &back) && !same_bits(&back, &y));
    OK(cslr_lend_threads(threaded.solver, 5, run_here, NULL));
    copy(&again, &y);
    OK(cslr_transport_adjoint(threaded.solver, &f[AIR], &flux, &again, NULL));
    CHECK(same_bits(&again, &back));
    OK(cslr_transport(h.solver, &f[AIR], &flux, &f[Q], upright ? &(cslr_faces){.k = &outside} : NULL, NULL));
    const double inflow = upright ? dot(&to_outside, &outside) : 0, norms = sqrt(dot(&y, &y) * dot(&q, &q));
    CHECK(is_round_off(dot(&y, &f[Q]) - dot(&back, &q) - inflow, norms, precision));
    CHECK(!upright || !is_round_off(inflow, norms, precision));
    free(air.data), free(q.data), free(outside.data), free(y.data), free(back.data), free(again.data), free(to_outside.data);
    stop(&h);
    stop(&threaded);
}

static void a_remap_passes_the_dot_product_test(int32_t precision) {
    cslr_config config = small_config(CSLR_SCHEME_LINEAR7, precision);
    config.levels = 9;
    host h = start(&config, 1.5);
    const cslr_array *f = h.field;
    fill_with_noise(&f[Q], 1);
    cslr_array air = duplicate(&f[AIR]), q = duplicate(&f[Q]), y = noise_like(&q, 2), back = duplicate(&y);
    OK(remap(&h));
    OK(cslr_remap_adjoint(h.solver, &air, &f[AIR_TO], &back));
    CHECK(is_round_off(dot(&y, &f[Q]) - dot(&back, &q), sqrt(dot(&y, &y) * dot(&q, &q)), precision) && !same_bits(&back, &y));
    free(air.data), free(q.data), free(y.data), free(back.data);
    stop(&h);
}

static void other_schemes_are_refused(int32_t scheme) {
    const cslr_config config = small_config(scheme, CSLR_DOUBLE);
    host h = start(&config, 1.5), twin = start(&config, 1.5);
    const cslr_array *f = h.field;
    const cslr_faces flux = {&f[FLUX_I], &f[FLUX_J], NULL};
    REFUSED(cslr_transport_adjoint(h.solver, &f[AIR], &flux, &f[Q], NULL), CSLR_ERROR_ARGUMENT, "LINEAR7");
    REFUSED(cslr_remap_adjoint(h.solver, &f[AIR], &f[AIR], &f[Q]), CSLR_ERROR_ARGUMENT, "LINEAR7");
    CHECK(same_state(&h, &twin));
    stop(&h);
    stop(&twin);
}

static void bad_arrays_are_refused_by_name(void) {
    const cslr_config config = small_config(CSLR_SCHEME_LINEAR7, CSLR_DOUBLE);
    host h = start(&config, 1.5), twin = start(&config, 1.5);
    const cslr_array *f = h.field;
    const cslr_faces flux = {&f[FLUX_I], &f[FLUX_J], &f[FLUX_K]};
    cslr_array inside_q = f[AIR];
    inside_q.data = f[Q].data;
    REFUSED(cslr_transport_adjoint(NULL, &f[AIR], &flux, &f[Q], NULL), CSLR_ERROR_ARGUMENT, "solver is null");
    REFUSED(cslr_transport_adjoint(h.solver, &f[AIR], NULL, &f[Q], NULL), CSLR_ERROR_ARGUMENT, "flux_i");
    REFUSED(cslr_transport_adjoint(h.solver, &f[AIR], &flux, NULL, NULL), CSLR_ERROR_ARGUMENT, "sensitivity is a null");
    REFUSED(cslr_transport_adjoint(h.solver, &inside_q, &flux, &f[Q], NULL), CSLR_ERROR_ARGUMENT, "sensitivity overlaps air");
    REFUSED(cslr_transport_adjoint(h.solver, &f[AIR], &flux, &f[Q], &(cslr_faces){.k = &f[Q]}), CSLR_ERROR_ARGUMENT,
            "overlaps outside_sensitivity_k");
    REFUSED(cslr_transport_adjoint(h.solver, &f[AIR], &flux, &f[Q], &(cslr_faces){.j = &f[LATTICE]}), CSLR_ERROR_SIZE,
            "outside_sensitivity_j has");
    REFUSED(cslr_remap_adjoint(h.solver, &f[AIR], &inside_q, &f[Q]), CSLR_ERROR_ARGUMENT, "sensitivity overlaps air_to");
    REFUSED(cslr_remap_adjoint(h.solver, &f[AIR], &f[AIR], &f[LATTICE]), CSLR_ERROR_SIZE, "sensitivity has");
    CHECK(same_state(&h, &twin));
    stop(&h);
    stop(&twin);
}

int main(void) {
    for (int32_t precision = CSLR_DOUBLE; precision <= CSLR_SINGLE; precision++) {
        a_step_passes_the_dot_product_test(precision, false);
        a_step_passes_the_dot_product_test(precision, true);
        a_remap_passes_the_dot_product_test(precision);
    }
    for (int32_t scheme = CSLR_SCHEME_CSLR1M; scheme < CSLR_SCHEME_LINEAR7; scheme++) other_schemes_are_refused(scheme);
    bad_arrays_are_refused_by_name();
    return 0;
}
