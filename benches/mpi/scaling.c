// Times cslr_advect on whole panels shared among 1, 2, 3 or 6 ranks, in the standard case: no moments, a tilted
// rotation at Courant number 0.8, and every cell changed between calls. Prints the best step's seconds on the slowest
// rank, the most messages that a rank sends in a step, then each rank's peak memory in MiB.
//
//     mpirun -n RANKS scaling N TRACERS LEVELS STEPS [fv3|standard]
//
// In FV3's order of panels, the default, the first three and the last three each hold half of every ring. In the
// standard order, one ring has three of its four panels among the first three.
#define _XOPEN_SOURCE 700
#include <cslr_mpi.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

static void require(int condition, const char *message) {
    if (!condition) {
        fprintf(stderr, "scaling: %s\n", message);
        MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    }
}

static void check(int32_t status) {
    require(status == CSLR_OK, cslr_last_error());
}

static double *allocate(size_t count) {
    double *array = calloc(count, sizeof *array);
    require(array != NULL, "out of memory");
    return array;
}

// Sets the air and one step's fluxes, for this rank's panels.
static void make_flow(cslr_solver *solver, const cslr_config *config, size_t panels, double *air, double *flux_i, double *flux_j) {
    size_t n = config->n, levels = config->levels, cells = n * n * panels, points = (2 * n + 1) * (2 * n + 1) * panels;
    double *longitude = allocate(points), *latitude = allocate(points);
    double *east = allocate(points * levels), *north = allocate(points * levels);
    check(cslr_wind_points(solver, longitude, latitude));
    for (size_t p = 0; p < points * levels; p++) {
        double x = longitude[p % points] * M_PI / 180, y = latitude[p % points] * M_PI / 180;
        east[p] = config->radius * M_SQRT1_2 * (cos(y) + sin(y) * cos(x));
        north[p] = config->radius * M_SQRT1_2 * -sin(x);
    }
    for (size_t k = 0; k < levels; k++) check(cslr_areas(solver, air + k * cells));
    check(cslr_mass_fluxes(solver, 1.0 / n, east, north, air, flux_i, flux_j));
    free(longitude), free(latitude), free(east), free(north);
}

// Scales the fluxes to the Courant number, which one step finds.
static void set_courant(cslr_solver *solver, double courant, size_t faces, double *air, double *flux_i, double *flux_j, double *q) {
    cslr_step report;
    check(cslr_advect(solver, air, flux_i, flux_j, q, NULL));
    check(cslr_last_step(solver, &report));
    for (size_t f = 0; f < faces; f++) flux_i[f] *= courant / report.courant, flux_j[f] *= courant / report.courant;
}

static double peak_mebibytes(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
#ifdef __APPLE__
    usage.ru_maxrss /= 1024;
#endif
    return usage.ru_maxrss / 1024.0;
}

int main(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const int standard = argc == 6 && !strcmp(argv[5], "standard"), fv3 = argc == 5 || (argc == 6 && !strcmp(argv[5], "fv3"));
    require((standard || fv3) && 6 % ranks == 0 && atoi(argv[4]) > 0,
            "usage: mpirun -n 1|2|3|6 scaling N TRACERS LEVELS STEPS [fv3|standard]");

    cslr_config config;
    check(cslr_config_init(&config, sizeof config));
    config.panels = fv3 ? CSLR_PANELS_FV3 : CSLR_PANELS_STANDARD;
    config.n = atoi(argv[1]);
    config.tracers = atoi(argv[2]);
    config.levels = atoi(argv[3]);
    int steps = atoi(argv[4]), panels = 6 / ranks;
    cslr_block blocks[6];
    for (int b = 0; b < panels; b++) blocks[b] = (cslr_block){rank * panels + b, 0, 0, config.n, config.n};
    cslr_solver *solver;
    check(cslr_mpi_init(&config, blocks, panels, MPI_COMM_WORLD, &solver));

    size_t n = config.n, cells = n * n * panels * config.levels, faces = cells / n * (n + 1);
    double *air = allocate(cells), *flux_i = allocate(faces), *flux_j = allocate(faces), *q = allocate(cells * config.tracers);
    make_flow(solver, &config, panels, air, flux_i, flux_j);
    for (size_t c = 0; c < cells * config.tracers; c++) q[c] = 1 + sin(0.2 * (c % n) + c / cells) * cos(0.1 * (c / n % n));
    set_courant(solver, 0.8, faces, air, flux_i, flux_j, q);

    cslr_summary *before = calloc(config.tracers, sizeof *before), *after = calloc(config.tracers, sizeof *after);
    double best = INFINITY, *start = allocate(n * n);
    for (int step = 0; step < steps; step++) {
        for (size_t c = 0; c < cells * config.tracers; c++) q[c] = 0.999 * q[c] + 0.001; // the host's physics
        memcpy(start, q, n * n * sizeof *q);
        if (step == steps - 1) check(cslr_summarise(solver, air, q, before));
        MPI_Barrier(MPI_COMM_WORLD);
        double seconds = -MPI_Wtime();
        check(cslr_advect(solver, air, flux_i, flux_j, q, NULL));
        seconds += MPI_Wtime();
        MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
        best = fmin(best, seconds);
        size_t moved = 0; // not every cell: the limiter may hold an extremum exactly
        for (size_t c = 0; c < n * n; c++) moved += q[c] != start[c];
        require(moved > n * n / 2, "too little moved");
    }
    check(cslr_summarise(solver, air, q, after));
    for (int t = 0; t < config.tracers; t++) require(fabs(after[t].mass / before[t].mass - 1) <= 1e-13, "mass drifted");
    cslr_step report;
    check(cslr_last_step(solver, &report));
    require(fabs(report.courant - 0.8) < 0.02, "the Courant number is not 0.8");
    int64_t messages = report.messages;
    MPI_Allreduce(MPI_IN_PLACE, &messages, 1, MPI_INT64_T, MPI_MAX, MPI_COMM_WORLD);

    double peak = peak_mebibytes(), peaks[6];
    MPI_Gather(&peak, 1, MPI_DOUBLE, peaks, 1, MPI_DOUBLE, 0, MPI_COMM_WORLD);
    if (rank == 0) {
        printf("%.6f %lld", best, (long long)messages);
        for (int r = 0; r < ranks; r++) printf(" %.0f", peaks[r]);
        printf("\n");
    }

    check(cslr_finalize(solver));
    free(air), free(flux_i), free(flux_j), free(q), free(start), free(before), free(after);
    MPI_Finalize();
    return EXIT_SUCCESS;
}
