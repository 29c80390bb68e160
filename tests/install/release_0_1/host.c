// Turns a smooth field a quarter of the way round the polar axis, in each way that release 0.1 offers.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cslr.h" // the one beside this file

enum { N = 16, CELLS = 6 * N * N, FACES = 6 * N * (N + 1), POINTS = 6 * (2 * N + 1) * (2 * N + 1), STEPS = 18 };
enum form { CARRIED, REBUILT, DENSITY };
static const double DEGREE = 0.017453292519943295, DT = 90.0 / STEPS;
static double lon[POINTS], lat[POINTS], east[POINTS], north[POINTS], lattice[POINTS];
static double air[CELLS], flux_i[FACES], flux_j[FACES], q[CELLS];

#define REQUIRE(condition) require(condition, #condition)
#define OK(call) REQUIRE((call) == CSLR_OK)

static void require(int passed, const char *text) {
    if (passed) return;
    fprintf(stderr, "failed: %s\nlast error: %s\n", text, cslr_last_error());
    exit(1);
}

static void spin(int32_t scheme, enum form form) {
    cslr_config config;
    cslr_solver *solver;
    cslr_summary before, after;
    cslr_step report;
    size_t length;
    OK(cslr_config_init(&config, sizeof config));
    config.n = N;
    config.scheme = scheme;
    config.panels = CSLR_PANELS_FV3;
    config.radius = 1;
    OK(cslr_init(&config, &solver));
    OK(cslr_set_bounds(solver, 0, 1, 3));
    OK(cslr_wind_points(solver, lon, lat));
    for (int k = 0; k < POINTS; k++) east[k] = DEGREE * cos(lat[k] * DEGREE);
    OK(cslr_areas(solver, air));
    OK(cslr_centres(solver, lon, lat));
    for (int k = 0; k < CELLS; k++) q[k] = 2 + cos(lat[k] * DEGREE) * cos(lon[k] * DEGREE);

    OK(cslr_moments_len(solver, &length));
    double *moments = malloc(length * sizeof *moments);
    OK(cslr_init_moments(solver, air, q, moments));
    OK(cslr_get_moments(solver, moments, lattice));
    OK(cslr_set_moments(solver, lattice, moments));
    OK(cslr_summarise(solver, air, q, &before));
    for (int step = 0; step < STEPS; step++) {
        OK(cslr_mass_fluxes(solver, DT, east, north, air, flux_i, flux_j));
        if (form == DENSITY) OK(cslr_advect_density(solver, DT, east, north, q, moments));
        else OK(cslr_advect(solver, air, flux_i, flux_j, q, form == CARRIED ? moments : NULL));
    }
    const cslr_array air_view = {air, CSLR_DOUBLE, 4, {N, N, 6, 1}, {1, N, N * N, CELLS}};
    const cslr_array q_view = {q, CSLR_DOUBLE, 5, {N, N, 6, 1, 1}, {1, N, N * N, CELLS, CELLS}};
    OK(cslr_summarise_strided(solver, &air_view, &q_view, &after));
    OK(cslr_last_step(solver, &report));
    REQUIRE(fabs(after.mass / before.mass - 1) < 1e-13 && report.courant > 0.5 && report.substeps == 1);
    for (int k = 0; k < CELLS; k++) REQUIRE(fabs(q[k] - 2 - cos(lat[k] * DEGREE) * sin(lon[k] * DEGREE)) < 0.1);

    air[0] = -1;
    REQUIRE(cslr_advect(solver, air, flux_i, flux_j, q, NULL) == CSLR_ERROR_AIR_MASS && strstr(cslr_last_error(), "air"));
    OK(cslr_finalize(solver));
    free(moments);
}

int main(void) {
    for (int32_t scheme = CSLR_SCHEME_CSLR1M; scheme <= CSLR_SCHEME_QUARTIC; scheme++)
        for (enum form form = CARRIED; form <= DENSITY; form++) spin(scheme, form);
    return 0;
}
