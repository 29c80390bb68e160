// The adjoint gives the single process's result on any blocks and threads, bit for bit. Usage: adjoint LAYOUT...

#include <math.h>
#include <stdlib.h>

#include "blocks.h"

// A rank with no blocks passes nothing but the solver.
static void go_back(host *h, const cslr_array *to_outside) {
    const cslr_array *f = h->field;
    if (!elements(&f[AIR])) {
        for (int step = 0; step < 2; step++) OK(cslr_transport_adjoint(h->solver, NULL, NULL, NULL, NULL));
        OK(cslr_remap_adjoint(h->solver, NULL, NULL, NULL));
        return;
    }
    OK(cslr_transport_adjoint(h->solver, &f[AIR], &(cslr_faces){&f[FLUX_I], &f[FLUX_J], NULL}, &f[Q], NULL));
    OK(cslr_transport_adjoint(h->solver, &f[AIR], &(cslr_faces){&f[FLUX_I], &f[FLUX_J], &f[FLUX_K]}, &f[Q],
                              &(cslr_faces){.k = to_outside}));
    cslr_array upside_down = f[AIR];
    upside_down.data = address(&f[AIR], elements(&f[AIR]) - (size_t)f[AIR].strides[3]);
    upside_down.strides[3] *= -1;
    OK(cslr_remap_adjoint(h->solver, &f[AIR], &upside_down, &f[Q]));
}

static cslr_array column_ends(const host *h) {
    const int64_t *s = h->field[Q].shape;
    cslr_array ends = new_array(h->config.precision, 5, (int64_t[]){s[0], s[1], s[2], 2, s[4]});
    for (size_t k = 0; k < elements(&ends); k++) set(&ends, k, NAN);
    return ends;
}

static void the_bits_agree(const layout *mine, int32_t precision, int32_t tracers) {
    cslr_config config = small_config(CSLR_SCHEME_LINEAR7, precision);
    config.n = N;
    config.levels = 5;
    config.tracers = tracers;
    config.panels = CSLR_PANELS_FV3;
    host whole = start(&config, 3);
    make_eddies(&whole, 2, 0.03);
    // Air rises through every level of some columns on the first panel, and so enters on few ranks.
    for (int k = 0; k <= config.levels; k++)
        for (int cell = 0; cell < N; cell++) set(&whole.field[FLUX_K], k * 6 * N * N + cell, get(&whole.field[AIR], cell) / 3);
    fill_with_noise(&whole.field[Q], 1);
    host part = split(&whole, mine, 1 + world_rank() % 2);
    cslr_array start = duplicate(&whole.field[Q]), ends = column_ends(&whole), own_ends = column_ends(&part);
    go_back(&whole, &ends);
    go_back(&part, &own_ends);
    CHECK(agree(&part, &whole, mine) && is_cut_from(&own_ends, &ends, mine));
    CHECK(!same_bits(&start, &whole.field[Q]) && fabs(get(&ends, 0)) > 0);

    // One rank's mistake is returned on all.
    const cslr_array *f = part.field;
    REFUSED(cslr_remap_adjoint(part.solver, &f[AIR], &f[AIR], world_rank() ? &f[Q] : NULL), CSLR_ERROR_ARGUMENT, "sensitivity");
    const cslr_faces flux = {&f[FLUX_I], &f[FLUX_J], NULL};
    REFUSED(world_rank() ? cslr_transport_adjoint(part.solver, &f[AIR], &flux, &f[Q], NULL)
                         : cslr_transport(part.solver, &f[AIR], &flux, &f[Q], NULL, NULL),
            CSLR_ERROR_ARGUMENT, "different calls");
    free(start.data), free(ends.data), free(own_ends.data);
    stop(&part);
    stop(&whole);
}

int main(int argc, char **argv) {
    int level;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &level);
    CHECK(argc > 1);
    for (int k = 1; k < argc; k++) {
        const layout mine = deal(argv[k]);
        the_bits_agree(&mine, CSLR_DOUBLE, k % 2 ? 1 : 9);
        the_bits_agree(&mine, CSLR_SINGLE, k % 2 ? 9 : 1);
    }
    return MPI_Finalize();
}
