// Times cslr_advect on OpenMP's threads against one thread, in the standard case: MONOTONE7, a tilted rotation at Courant
// number 0.8, and every cell changed between calls. The two take turns, and must end with the same bits. Prints the
// threads, the best step's seconds on one and on all, and their ratio.
//
//     speed N TRACERS LEVELS STEPS
#define _XOPEN_SOURCE 700
#include <cslr_openmp.h>
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    cslr_solver *solver;
    double *air, *q, best;
} model;

static void require(int condition, const char *message) {
    if (condition) return;
    fprintf(stderr, "speed: %s\n", message);
    exit(EXIT_FAILURE);
}

static void check(int32_t status) {
    require(status == CSLR_OK, cslr_last_error());
}

static double *allocate(size_t count) {
    double *array = calloc(count, sizeof *array);
    require(array != NULL, "out of memory");
    return array;
}

static model start(const cslr_config *config) {
    const size_t n = config->n, layer = 6 * n * n, cells = layer * config->levels;
    model m = {NULL, allocate(cells), allocate(cells * config->tracers), INFINITY};
    check(cslr_init(config, &m.solver));
    for (size_t first = 0; first < cells; first += layer) check(cslr_areas(m.solver, m.air + first));
    for (size_t c = 0; c < cells * config->tracers; c++) m.q[c] = 1 + sin(0.2 * (c % n) + c / cells) * cos(0.1 * (c / n % n));
    return m;
}

static void stop(model *m) {
    check(cslr_finalize(m->solver));
    free(m->air), free(m->q);
}

// One step's fluxes, scaled to the Courant number that a trial step finds.
static void make_flow(const cslr_config *config, size_t faces, double *flux_i, double *flux_j) {
    const size_t n = config->n, points = 6 * (2 * n + 1) * (2 * n + 1), levels = config->levels;
    double *longitude = allocate(points), *latitude = allocate(points);
    double *east = allocate(points * levels), *north = allocate(points * levels);
    model trial = start(config);
    cslr_step report;
    check(cslr_wind_points(trial.solver, longitude, latitude));
    for (size_t p = 0; p < points * levels; p++) {
        double x = longitude[p % points] * M_PI / 180, y = latitude[p % points] * M_PI / 180;
        east[p] = config->radius * M_SQRT1_2 * (cos(y) + sin(y) * cos(x));
        north[p] = config->radius * M_SQRT1_2 * -sin(x);
    }
    check(cslr_mass_fluxes(trial.solver, 1.0 / n, east, north, trial.air, flux_i, flux_j));
    check(cslr_advect(trial.solver, trial.air, flux_i, flux_j, trial.q, NULL));
    check(cslr_last_step(trial.solver, &report));
    for (size_t f = 0; f < faces; f++) flux_i[f] *= 0.8 / report.courant, flux_j[f] *= 0.8 / report.courant;
    stop(&trial);
    free(longitude), free(latitude), free(east), free(north);
}

int main(int argc, char **argv) {
    require(argc == 5 && atoi(argv[4]) > 0, "usage: speed N TRACERS LEVELS STEPS");
    cslr_config config;
    check(cslr_config_init(&config, sizeof config));
    config.scheme = CSLR_SCHEME_MONOTONE7;
    config.n = atoi(argv[1]);
    config.tracers = atoi(argv[2]);
    config.levels = atoi(argv[3]);
    model alone = start(&config), team = start(&config), *const both[] = {&alone, &team};
    check(cslr_use_openmp(team.solver));

    const size_t n = config.n, cells = 6 * n * n * config.levels, values = cells * config.tracers, faces = cells / n * (n + 1);
    double *flux_i = allocate(faces), *flux_j = allocate(faces);
    make_flow(&config, faces, flux_i, flux_j);
    for (int turn = 0; turn < 2 * atoi(argv[4]); turn++) {
        model *m = both[turn % 2];
        // The host's physics, on the threads that the step has.
#pragma omp parallel for if (m == &team)
        for (size_t c = 0; c < values; c++) m->q[c] = 0.999 * m->q[c] + 0.001;
        const double began = omp_get_wtime();
        check(cslr_advect(m->solver, m->air, flux_i, flux_j, m->q, NULL));
        m->best = fmin(m->best, omp_get_wtime() - began);
    }
    require(!memcmp(alone.q, team.q, values * sizeof *team.q), "the threads changed the bits");
    printf("%d threads: %.6f s a step alone, %.6f s together, %.2f times as fast\n", omp_get_max_threads(), alone.best, team.best,
           alone.best / team.best);
    stop(&alone), stop(&team);
    free(flux_i), free(flux_j);
    return EXIT_SUCCESS;
}
