// A short C host: carries a bell once round the sphere, over the cube's corners, and checks the result.
#include <cslr.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 32, STEPS = 128, CELLS = 6 * N * N, FACES = 6 * N * (N + 1), POINTS = 6 * (2 * N + 1) * (2 * N + 1) };

static double longitude[POINTS], latitude[POINTS], east[POINTS], north[POINTS];
static double air[CELLS], flux_i[FACES], flux_j[FACES], q[CELLS], start[CELLS];

static void check(int32_t status) {
    if (status != CSLR_OK) {
        fprintf(stderr, "cslr: %s\n", cslr_last_error());
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    const double pi = acos(-1), degree = pi / 180, tilt = 45 * degree;

    cslr_config config;
    check(cslr_config_init(&config, sizeof config));
    config.n = N;
    config.radius = 1;
    cslr_solver *solver;
    check(cslr_init(&config, &solver));
    check(cslr_set_bounds(solver, 0, 0, 1));

    // One turn in a unit of time.
    check(cslr_wind_points(solver, longitude, latitude));
    for (int p = 0; p < POINTS; p++) {
        double x = longitude[p] * degree, y = latitude[p] * degree;
        east[p] = 2 * pi * (cos(y) * cos(tilt) + sin(y) * cos(x) * sin(tilt));
        north[p] = -2 * pi * sin(x) * sin(tilt);
    }

    check(cslr_areas(solver, air));
    check(cslr_centres(solver, longitude, latitude));
    for (int c = 0; c < CELLS; c++) {
        double distance = acos(cos(latitude[c] * degree) * sin(longitude[c] * degree));
        q[c] = start[c] = distance < 0.7 ? (1 + cos(pi * distance / 0.7)) / 2 : 0;
    }

    size_t length;
    check(cslr_moments_len(solver, &length));
    double *moments = malloc(length * sizeof *moments);
    check(cslr_init_moments(solver, air, q, moments)); // refuses NULL

    cslr_summary before, after;
    check(cslr_summarise(solver, air, q, &before));
    double error[STEPS];
    for (int step = 0; step < STEPS; step++) {
        // A dynamical core has its own fluxes, and skips the first call.
        check(cslr_mass_fluxes(solver, 1.0 / STEPS, east, north, air, flux_i, flux_j));
        check(cslr_advect(solver, air, flux_i, flux_j, q, moments));
        error[step] = 0;
        for (int c = 0; c < CELLS; c++) error[step] = fmax(error[step], fabs(q[c] - start[c]));
    }
    check(cslr_summarise(solver, air, q, &after));
    check(cslr_finalize(solver));
    free(moments);

    double drift = fabs(after.mass / before.mass - 1), half_way = error[STEPS / 2], home = error[STEPS - 1];
    printf("mass drift %.1e, range [%g, %.4f]\n", drift, after.min, after.max);
    printf("largest difference from the start: %.4f half way round, %.4f after the turn\n", half_way, home);
    int right = drift <= 1e-13 && after.min >= 0 && after.max <= 1 && half_way > 0.9 && home < 0.05;
    return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
