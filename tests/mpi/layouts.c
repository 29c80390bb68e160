// Blocks give the single process's result, bit for bit. Usage: layouts THREADS LAYOUT...

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "blocks.h"

static bool agree(const host *part, const host *whole, const layout *mine) {
    for (int f = 0; f < MOMENTS; f++)
        if (!is_cut_from(&part->field[f], &whole->field[f], mine)) return false;
    return true;
}

// Eddies a few cells wide. They leave each cell's air as it is, but one sweep alone would empty it.
static void make_eddies(host *whole) {
    double lon[6][N + 1][N + 1], lat[6][N + 1][N + 1], stream[6][N + 1][N + 1];
    const double radian = atan(1) / 45;
    OK(cslr_corners(whole->solver, **lon, **lat));
    for (int p = 0; p < 6; p++)
        for (int j = 0; j <= N; j++)
            for (int i = 0; i <= N; i++) {
                double x = lon[p][j][i] * radian, y = lat[p][j][i] * radian;
                stream[p][j][i] = 0.03 * sin(9 * cos(y) * cos(x) + 1) * sin(9 * cos(y) * sin(x) + 9 * sin(y));
            }
    // Only the first level has them.
    for (int k = 0; k < 6 * N * (N + 1); k++) {
        int p = k / (N * (N + 1)), i = k % (N + 1), j = k / (N + 1) % N;
        set(&whole->field[FLUX_I], k, stream[p][j + 1][i] - stream[p][j][i]);
        i = k % N, j = k / N % (N + 1);
        set(&whole->field[FLUX_J], k, stream[p][j][i] - stream[p][j][i + 1]);
    }
}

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
    if (!courant) make_eddies(&whole);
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
