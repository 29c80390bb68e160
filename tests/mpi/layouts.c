// Blocks give the single process's result, bit for bit. Usage: layouts THREADS LAYOUT...

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "blocks.h"

static cslr_step carried_then_not(host *h) {
    const cslr_array *f = h->field;
    cslr_step step;
    OK(advect(h));
    OK(advect(h));
    OK(cslr_advect_strided(h->solver, &f[AIR], &f[FLUX_I], &f[FLUX_J], &f[Q], NULL));
    OK(cslr_last_step(h->solver, &step));
    return step;
}

// A Courant number of 0 stands for the eddies.
static void mass_form_agrees(const cslr_config *config, const layout *mine, int32_t threads, double courant) {
    host whole = start(config, courant ? courant : 0.5);
    if (!courant) make_eddies(&whole, 0, 0.03);
    host part = split(&whole, mine, threads);
    cslr_step expected = carried_then_not(&whole), step = carried_then_not(&part);
    CHECK(agree(&part, &whole, mine));
    CHECK(step.courant == expected.courant && step.substeps == expected.substeps && (step.messages > 0) == (mine->count > 0));
    CHECK(courant ? step.courant > 0.9 * courant : step.substeps > 1);
    stop(&part);
    stop(&whole);
}

static void other_calls(host *h, cslr_summary *summary) {
    const cslr_array *f = h->field;
    run(h, 1);
    OK(cslr_advect_density_strided(h->solver, 1, &f[EAST], &f[NORTH], &f[Q], &f[MOMENTS]));
    OK(cslr_get_moments_strided(h->solver, &f[MOMENTS], &f[LATTICE]));
    OK(cslr_summarise_strided(h->solver, &f[AIR], &f[Q], summary));
}

static cslr_array wind_latitudes(const host *h) {
    cslr_array lon = new_array(CSLR_DOUBLE, 3, h->field[EAST].shape), lat = duplicate(&lon);
    OK(cslr_wind_points(h->solver, lon.data, lat.data));
    free(lon.data);
    return lat;
}

static void other_calls_agree(const cslr_config *config, const layout *mine, int32_t threads) {
    host whole = start(config, 2.5), part = split(&whole, mine, threads);
    cslr_summary expected[3], summary[3];
    other_calls(&whole, expected);
    other_calls(&part, summary);
    CHECK(agree(&part, &whole, mine) && !memcmp(summary, expected, sizeof summary));
    cslr_array all = wind_latitudes(&whole), ours = wind_latitudes(&part);
    cslr_array wanted = duplicate(&ours);
    cut(&wanted, &all, mine);
    for (size_t k = 0; k < elements(&ours); k++) CHECK(get(&ours, k) == (isnan(get(&wanted, k)) ? 0 : get(&wanted, k)));
    free(wanted.data);
    free(all.data);
    free(ours.data);
    stop(&part);
    stop(&whole);
}

int main(int argc, char **argv) {
    int level;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &level);
    CHECK(argc > 2);
    const int32_t threads = atoi(argv[1]), schemes[] = {CSLR_SCHEME_CSLR1M, CSLR_SCHEME_QUARTIC};
    for (int k = 2; k < argc; k++) {
        const layout mine = deal(argv[k]);
        for (int s = 0; s < 2; s++) {
            cslr_config config = small_config(schemes[s], CSLR_DOUBLE);
            config.n = N;
            mass_form_agrees(&config, &mine, threads, 0.5);
            mass_form_agrees(&config, &mine, threads, 4);
            mass_form_agrees(&config, &mine, threads, 0);
            config.precision = s ? CSLR_SINGLE : CSLR_DOUBLE;
            config.panels = s ? CSLR_PANELS_LFRIC_MESH : CSLR_PANELS_FV3;
            other_calls_agree(&config, &mine, threads);
        }
    }
    return MPI_Finalize();
}
