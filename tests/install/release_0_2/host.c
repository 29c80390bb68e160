// Turns a smooth field a quarter of the way round the polar axis in three dimensions, with the calls that release 0.2 added.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cslr.h" // the one beside this file

enum { N = 16, LEVELS = 3, LAYER = 6 * N * N, CELLS = LAYER * LEVELS, FACES = 6 * N * (N + 1) * LEVELS, STEPS = 18 };
enum { POINTS = 6 * (2 * N + 1) * (2 * N + 1) };
static const double DEGREE = 0.017453292519943295, DT = 90.0 / STEPS;
static double lon[POINTS], lat[POINTS], east[POINTS * LEVELS], north[POINTS * LEVELS], area[LAYER];
static double air[CELLS], air_to[CELLS], flux_i[FACES], flux_j[FACES], flux_k[CELLS + LAYER], q[CELLS];

#define REQUIRE(condition) require(condition, #condition)
#define OK(call) REQUIRE((call) == CSLR_OK)

static void require(int passed, const char *text) {
    if (passed) return;
    fprintf(stderr, "failed: %s\nlast error: %s\n", text, cslr_last_error());
    exit(1);
}

static void make_layers(double *layers, double slope) {
    for (int k = 0; k < CELLS; k++) layers[k] = area[k % LAYER] * (1 + slope * (k / LAYER - 1));
}

static cslr_array view(double *data, int32_t rank, int64_t ni, int64_t nj, int64_t levels) {
    return (cslr_array){data, CSLR_DOUBLE, rank, {ni, nj, 6, levels, 1}, {1, ni, ni * nj, 6 * ni * nj, 6 * ni * nj * levels}};
}

static void spin(int32_t scheme) {
    // The library may write no byte past the struct as this header has it.
    struct {
        cslr_config config;
        char beyond[8];
    } own = {.beyond = "intact"};
    cslr_solver *solver;
    cslr_summary before, after;
    cslr_balance_report report;
    size_t length;
    OK(cslr_config_init(&own.config, sizeof own.config));
    own.config.n = N;
    own.config.levels = LEVELS;
    own.config.scheme = scheme;
    own.config.threads = 2;
    own.config.radius = 1;
    OK(cslr_init(&own.config, &solver));
    OK(cslr_wind_points(solver, lon, lat));
    for (int k = 0; k < POINTS * LEVELS; k++) east[k] = DEGREE * cos(lat[k % POINTS] * DEGREE);
    OK(cslr_areas(solver, area));
    OK(cslr_centres(solver, lon, lat));
    OK(cslr_recognise(&own.config, N, lon, lat));
    REQUIRE(own.config.spacing == CSLR_SPACING_EQUIANGULAR && !strcmp(own.beyond, "intact"));
    make_layers(air, 0);
    for (int k = 0; k < CELLS; k++) q[k] = 2 + cos(lat[k % LAYER] * DEGREE) * cos(lon[k % LAYER] * DEGREE);

    OK(cslr_moments_len(solver, &length));
    REQUIRE((length > 0) == (scheme == CSLR_SCHEME_CSLR1M));
    double *moments = length ? malloc(length * sizeof *moments) : NULL;
    OK(cslr_init_moments(solver, air, q, moments));
    OK(cslr_summarise(solver, air, q, &before));
    const cslr_array a = view(air, 4, N, N, LEVELS), to = view(air_to, 4, N, N, LEVELS), tracers = view(q, 5, N, N, LEVELS);
    const cslr_array i = view(flux_i, 4, N + 1, N, LEVELS), j = view(flux_j, 4, N, N + 1, LEVELS), k = view(flux_k, 4, N, N, LEVELS + 1);
    for (int step = 0; step < STEPS; step++) {
        const int is_plain = step < STEPS / 2;
        OK(cslr_mass_fluxes(solver, DT, east, north, air, flux_i, flux_j));
        make_layers(air_to, 0.02);
        OK(is_plain ? cslr_balance(solver, air, air_to, flux_i, flux_j, flux_k) : cslr_balance_strided(solver, &a, &to, &i, &j, &k));
        if (is_plain) OK(cslr_advect_3d(solver, air, flux_i, flux_j, flux_k, q, moments));
        else OK(cslr_advect_3d_strided(solver, &a, &i, &j, &k, &tracers, NULL));
        REQUIRE(fabs(air[0] / air_to[0] - 1) < 1e-8);
        make_layers(air_to, 0);
        OK(is_plain ? cslr_remap(solver, air, air_to, q) : cslr_remap_strided(solver, &a, &to, &tracers));
    }
    OK(cslr_summarise(solver, air, q, &after));
    OK(cslr_last_balance(solver, &report));
    REQUIRE(fabs(after.mass / before.mass - 1) < 1e-13 && report.correction < 0.05);
    for (int c = 0; c < CELLS; c++) REQUIRE(fabs(q[c] - 2 - cos(lat[c % LAYER] * DEGREE) * sin(lon[c % LAYER] * DEGREE)) < 0.1);

    flux_k[0] = area[0] / 10;
    REQUIRE(cslr_advect_3d(solver, air, flux_i, flux_j, flux_k, q, NULL) == CSLR_ERROR_FLUX && strstr(cslr_last_error(), "flux_k"));
    OK(cslr_finalize(solver));
    free(moments);
}

int main(void) {
    spin(CSLR_SCHEME_CSLR1M);
    spin(CSLR_SCHEME_MONOTONE7);
    spin(CSLR_SCHEME_LINEAR7);
    return 0;
}
