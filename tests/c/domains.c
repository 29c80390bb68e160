// cslr_transport, cslr_set_family and cslr_locate, in either precision, and the settings of a domain.

#include <math.h>
#include <stdlib.h>

#include "host.h"

static cslr_array with_tracers(const cslr_array *flux, int64_t tracers) {
    return new_array(flux->precision, 5, (int64_t[]){flux->shape[0], flux->shape[1], flux->shape[2], flux->shape[3], tracers});
}

static void transport_is_the_plain_step_and_a_uniform_tracer_returns_the_fluxes(int32_t precision, bool upright) {
    const cslr_config config = small_config(CSLR_SCHEME_MONOTONE7, precision);
    host h = start(&config, 1.5), twin = start(&config, 1.5);
    const cslr_array *f = h.field;
    OK(balance(&h));
    OK(balance(&twin));
    OK(upright ? advect_3d(&twin, false) : advect(&twin));
    cslr_array out[] = {with_tracers(&f[FLUX_I], 3), with_tracers(&f[FLUX_J], 3), with_tracers(&f[FLUX_K], 3)};
    const cslr_faces flux = {&f[FLUX_I], &f[FLUX_J], upright ? &f[FLUX_K] : NULL}, tracer_flux = {&out[0], &out[1], &out[2]};
    const double uniform = get(&f[Q], elements(&f[Q]) - 1);
    OK(cslr_transport(h.solver, &f[AIR], &flux, &f[Q], NULL, &tracer_flux));
    CHECK(same_state(&h, &twin));

    const cslr_array *given[] = {flux.i, flux.j, flux.k};
    for (int axis = 0; axis < 3; axis++) {
        const size_t faces = elements(&out[axis]) / 3;
        for (size_t k = 0; k < faces; k++) {
            const double wanted = given[axis] ? uniform * get(given[axis], k) : 0;
            CHECK(fabs(get(&out[axis], 2 * faces + k) - wanted) < (precision == CSLR_SINGLE ? 1e-7 : 1e-15));
        }
    }
    REFUSED(cslr_transport(h.solver, &f[AIR], NULL, &f[Q], NULL, NULL), CSLR_ERROR_ARGUMENT, "flux_i");
    REFUSED(cslr_transport(h.solver, &f[AIR], &flux, &f[Q], NULL, &(cslr_faces){.i = &out[1]}), CSLR_ERROR_SIZE, "tracer_flux_i has");
    REFUSED(cslr_transport(h.solver, &f[AIR], &flux, &f[Q], NULL, &(cslr_faces){.k = &f[Q]}), CSLR_ERROR_ARGUMENT, "overlaps");
    for (int axis = 0; axis < 3; axis++) free(out[axis].data);
    stop(&h);
    stop(&twin);
}

// A channel of three cells, of which the last is rock. It is filled from the left, and overflows through the top.
static void a_plane_takes_in_a_family(int32_t precision) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, precision);
    config.domain = CSLR_DOMAIN_PLANE;
    config.n = 3, config.n_j = 1, config.levels = 1, config.solid_cells = 1;
    cslr_solver *solver;
    OK(cslr_init(&config, &solver));
    REFUSED(cslr_set_family(solver, -2, (int32_t[]){0, 1}, NULL, 2), CSLR_ERROR_ARGUMENT, "total");
    REFUSED(cslr_set_family(solver, 2, (int32_t[]){0, 3}, NULL, 2), CSLR_ERROR_ARGUMENT, "from 0 to 2");
    REFUSED(cslr_set_family(solver, 2, NULL, NULL, 2), CSLR_ERROR_ARGUMENT, "members");
    REFUSED(cslr_set_family(solver, 2, NULL, NULL, -1), CSLR_ERROR_SIZE, "count");
    OK(cslr_set_family(solver, 2, (int32_t[]){0, 1}, NULL, 2));

    host h = host_around(&config, solver, 3, 1, 1);
    const cslr_array *f = h.field;
    cslr_array outside = new_array(precision, 5, (int64_t[]){2, 1, 1, 1, 3});
    for (int cell = 0; cell < 2; cell++) set(&f[AIR], cell, 1), set(&f[FLUX_I], cell, 0.5);
    set(&f[FLUX_K], 1, -0.5);
    for (int t = 0; t < 3; t++) set(&outside, 2 * t, t + 1), set(&f[Q], 3 * t + 2, NAN);
    const cslr_faces flux = {&f[FLUX_I], &f[FLUX_J], &f[FLUX_K]};
    REFUSED(cslr_transport(solver, &f[AIR], &flux, &f[Q], NULL, NULL), CSLR_ERROR_FLUX, "outside_i");
    for (int step = 0; step < 99; step++) OK(cslr_transport(solver, &f[AIR], &flux, &f[Q], &(cslr_faces){.i = &outside}, NULL));
    for (int t = 0; t < 3; t++) CHECK(fabs(get(&f[Q], 3 * t + 1) - t - 1) < 1e-5 && isnan(get(&f[Q], 3 * t + 2)));
    double area[3];
    REFUSED(cslr_areas(solver, area), CSLR_ERROR_ARGUMENT, "a plane");
    free(outside.data);
    stop(&h);
}

static void points_have_cells_and_weights(void) {
    const cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_SINGLE);
    cslr_solver *solver;
    int32_t cells[2][4][3] = {{{-1}}};
    double weights[2][4];
    OK(cslr_init(&config, &solver));
    REFUSED(cslr_locate(solver, 2, (double[]){0, NAN}, (double[]){0, 0}, **cells, *weights), CSLR_ERROR_ARGUMENT, "NaN");
    REFUSED(cslr_locate(solver, 1, (double[]){0}, (double[]){0}, **cells, NULL), CSLR_ERROR_ARGUMENT, "weights");
    CHECK(cells[0][0][0] == -1);
    OK(cslr_locate(solver, 0, NULL, NULL, NULL, NULL));
    OK(cslr_locate(solver, 2, (double[]){0, 90}, (double[]){0, 0}, **cells, *weights));
    for (int point = 0; point < 2; point++)
        for (int k = 0; k < 4; k++) {
            const int32_t *cell = cells[point][k];
            CHECK(fabs(cell[0] - 3.5) < 1 && fabs(cell[1] - 3.5) < 1 && cell[2] == point && fabs(weights[point][k] - 0.25) < 1e-12);
        }
    OK(cslr_finalize(solver));
}

int main(void) {
    for (int32_t precision = CSLR_DOUBLE; precision <= CSLR_SINGLE; precision++) {
        transport_is_the_plain_step_and_a_uniform_tracer_returns_the_fluxes(precision, false);
        transport_is_the_plain_step_and_a_uniform_tracer_returns_the_fluxes(precision, true);
        a_plane_takes_in_a_family(precision);
    }
    points_have_cells_and_weights();
    return 0;
}
