// Many unlike levels in one call give the single process's result on any blocks, bit for bit: within layers, in the
// wind form, in three dimensions and with tracer fluxes. Usage: levels THREADS LAYOUT...

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "blocks.h"

enum { LEVELS = 19, CELLS = 6 * N * N, FACES = 6 * N * (N + 1) };

static const int32_t SCHEMES[] = {CSLR_SCHEME_CSLR1M, CSLR_SCHEME_MONOTONE7, CSLR_SCHEME_LINEAR7};

// The Courant number falls from 4 to 0.2 with height. Two levels need sub-steps, and one is still.
static void make_levels_unlike(host *whole) {
    make_eddies(whole, 2, 0.03);
    make_eddies(whole, 9, 0.08);
    make_eddies(whole, 10, 0);
}

// On one level, a flow of three cells a step round the equator crosses a row with little air in it, which lies across
// the edges of blocks. A face there draws on the whole row, and on cells beyond it.
static void make_thin_air(host *whole, int level, double thin) {
    const cslr_array *f = whole->field;
    for (int k = 0; k < FACES; k++) {
        set(&f[FLUX_I], level * FACES + k, k < 4 * N * (N + 1) ? 3 : 0);
        set(&f[FLUX_J], level * FACES + k, 0);
    }
    for (int k = 0; k < CELLS; k++) set(&f[AIR], level * CELLS + k, k / N == 5 && k % N > 1 ? thin : 1);
}

static cslr_step two_steps(host *h, bool carried) {
    const cslr_array *f = h->field;
    const cslr_array *moments = carried ? &f[MOMENTS] : NULL;
    cslr_step step;
    if (carried) OK(init_moments(h));
    for (int k = 0; k < 2; k++) OK(cslr_advect_strided(h->solver, &f[AIR], &f[FLUX_I], &f[FLUX_J], &f[Q], moments));
    OK(cslr_last_step(h->solver, &step));
    return step;
}

static void layers_agree(const cslr_config *config, const layout *mine, int32_t threads, bool thin_air, bool carried) {
    host whole = start(config, 4);
    make_levels_unlike(&whole);
    if (thin_air) make_thin_air(&whole, 4, 1e-3), make_thin_air(&whole, 17, 1e-5);
    host part = split(&whole, mine, threads);
    const cslr_step expected = two_steps(&whole, carried), step = two_steps(&part, carried);
    CHECK(agree(&part, &whole, mine));
    CHECK(step.courant == expected.courant && step.substeps == expected.substeps && step.substeps > 2);
    CHECK(step.courant > (thin_air ? 1e5 : 3.6));
    stop(&part);
    stop(&whole);
}

static void wind_form_agrees(const cslr_config *config, const layout *mine, int32_t threads) {
    host whole = start(config, 3), part = split(&whole, mine, threads), *const both[] = {&whole, &part};
    for (size_t k = 0; k < COUNT(both); k++) {
        const cslr_array *f = both[k]->field;
        OK(cslr_advect_density_strided(both[k]->solver, 1, &f[EAST], &f[NORTH], &f[Q], NULL));
    }
    CHECK(agree(&part, &whole, mine));
    stop(&part);
    stop(&whole);
}

static void three_dimensions_agree(const cslr_config *config, const layout *mine, int32_t threads, bool carried) {
    host whole = start(config, 2.5), part = split(&whole, mine, threads);
    cslr_balance_report expected, report;
    // The second step turns the layers over, and so has large vertical fluxes.
    for (int step = 0; step < 2; step++) {
        run_3d(&whole, carried);
        run_3d(&part, carried);
        OK(cslr_last_balance(whole.solver, &expected));
        OK(cslr_last_balance(part.solver, &report));
        CHECK(agree(&part, &whole, mine) && !memcmp(&report, &expected, sizeof report) && report.iterations > 0);
    }
    stop(&part);
    stop(&whole);
}

// A rank with no blocks passes nothing but the solver.
static void families_and_tracer_fluxes_agree(const cslr_config *config, const layout *mine, int32_t threads) {
    host whole = start(config, 2.5), part = split(&whole, mine, threads), *const both[] = {&whole, &part};
    cslr_array out[2][3];
    for (size_t k = 0; k < COUNT(both); k++) {
        const cslr_array *f = both[k]->field, *fluxes[] = {&f[FLUX_I], &f[FLUX_J], &f[FLUX_K]};
        for (int axis = 0; axis < 3; axis++) {
            const int64_t *s = fluxes[axis]->shape;
            out[k][axis] = new_array(config->precision, 5, (int64_t[]){s[0], s[1], s[2], s[3], config->tracers});
            for (size_t e = 0; e < elements(&out[k][axis]); e++) set(&out[k][axis], e, NAN);
        }
        const cslr_faces flux = {fluxes[0], fluxes[1], fluxes[2]}, tracer_flux = {&out[k][0], &out[k][1], &out[k][2]};
        OK(cslr_set_family(both[k]->solver, -1, (int32_t[]){1, 0}, (double[]){1, 2}, 2));
        OK(balance(both[k]));
        if (k == 1 && mine->count == 0) OK(cslr_transport(part.solver, NULL, NULL, NULL, NULL, NULL));
        else OK(cslr_transport(both[k]->solver, &f[AIR], &flux, &f[Q], NULL, &tracer_flux));
    }
    CHECK(agree(&part, &whole, mine));
    for (int axis = 0; axis < 3; axis++) {
        CHECK(is_cut_from(&out[1][axis], &out[0][axis], mine));
        free(out[0][axis].data);
        free(out[1][axis].data);
    }
    stop(&part);
    stop(&whole);
}

int main(int argc, char **argv) {
    int level;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &level);
    CHECK(argc > 2);
    const int32_t threads = atoi(argv[1]);
    for (int k = 2; k < argc; k++) {
        const layout mine = deal(argv[k]);
        // Each layout pairs the schemes with precisions in another way.
        for (size_t s = 0; s < COUNT(SCHEMES); s++) {
            cslr_config config = small_config(SCHEMES[s], (s + k) % 2 ? CSLR_SINGLE : CSLR_DOUBLE);
            config.n = N;
            config.levels = LEVELS;
            config.tracers = s % 2 ? 9 : 2;
            const bool has_moments = SCHEMES[s] == CSLR_SCHEME_CSLR1M;
            layers_agree(&config, &mine, threads, true, false);
            if (has_moments) layers_agree(&config, &mine, threads, true, true);
            config.panels = s % 2 ? CSLR_PANELS_LFRIC_MESH : CSLR_PANELS_FV3;
            layers_agree(&config, &mine, threads, false, false);
            config.levels = 7;
            wind_form_agrees(&config, &mine, threads);
            three_dimensions_agree(&config, &mine, threads, false);
            families_and_tracer_fluxes_agree(&config, &mine, threads);
            if (has_moments) three_dimensions_agree(&config, &mine, threads, true);
        }
    }
    return MPI_Finalize();
}
