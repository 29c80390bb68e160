// Each call does its job, and the plain calls match their strided twins.

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host.h"

static void plain_calls_match_their_twins(void) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    host plain = start(&config, 1.5), twin = start(&config, 1.5);
    cslr_solver *s = plain.solver;
    const cslr_array *t = twin.field;
    double *p[FIELDS];
    for (int f = 0; f < FIELDS; f++) p[f] = plain.field[f].data;

    OK(cslr_advect(s, p[AIR], p[FLUX_I], p[FLUX_J], p[Q], NULL));
    OK(cslr_init_moments(s, p[AIR], p[Q], p[MOMENTS]));
    OK(cslr_mass_fluxes(s, 1, p[EAST], p[NORTH], p[AIR], p[FLUX_I], p[FLUX_J]));
    OK(cslr_advect(s, p[AIR], p[FLUX_I], p[FLUX_J], p[Q], p[MOMENTS]));
    OK(cslr_get_moments(s, p[MOMENTS], p[LATTICE]));
    memset(p[MOMENTS], 0, elements(&t[MOMENTS]) * sizeof(double));
    OK(cslr_set_moments(s, p[LATTICE], p[MOMENTS]));
    OK(cslr_advect_density(s, 0.5, p[EAST], p[NORTH], p[Q], p[MOMENTS]));
    CHECK(!same_bits(&plain.field[Q], &t[Q]));

    OK(cslr_advect_strided(twin.solver, &t[AIR], &t[FLUX_I], &t[FLUX_J], &t[Q], NULL));
    OK(init_moments(&twin));
    run(&twin, 1);
    OK(cslr_get_moments_strided(twin.solver, &t[MOMENTS], &t[LATTICE]));
    OK(cslr_advect_density_strided(twin.solver, 0.5, &t[EAST], &t[NORTH], &t[Q], &t[MOMENTS]));
    CHECK(same_state(&plain, &twin));

    cslr_summary ours[3], theirs[3];
    OK(cslr_summarise(s, p[AIR], p[Q], ours));
    OK(cslr_summarise_strided(twin.solver, &t[AIR], &t[Q], theirs));
    CHECK(!memcmp(ours, theirs, sizeof ours));
    stop(&plain);
    stop(&twin);
}

static void diagnostics_show_mass_kept_within_bounds(int32_t scheme, int32_t precision) {
    const double round_off = precision == CSLR_DOUBLE ? 1e-13 : 1e-5;
    cslr_config config = small_config(scheme, precision);
    host h = start(&config, 2);
    cslr_summary before[3], after[3];
    cslr_step step;
    OK(cslr_summarise_strided(h.solver, &h.field[AIR], &h.field[Q], before));
    run(&h, 3);
    OK(cslr_summarise_strided(h.solver, &h.field[AIR], &h.field[Q], after));
    for (int t = 0; t < 3; t++) CHECK(fabs(after[t].mass / before[t].mass - 1) < round_off);
    for (int t = 0; t < 3; t++) CHECK(after[t].min >= 0 && after[t].max <= 1);
    CHECK(before[1].min == 0 && before[1].max == 1);
    // A quarter of two levels of the unit sphere.
    CHECK(fabs(before[2].mass - 8 * atan(1)) < 1e-5);
    CHECK(after[2].max - after[2].min < round_off);
    OK(cslr_last_step(h.solver, &step));
    CHECK(step.courant > 1.5 && step.courant < 4 && step.substeps >= 1 && step.messages == 0);
    stop(&h);
}

static void each_scheme_gives_its_own_result(void) {
    const int32_t schemes[] = {CSLR_SCHEME_CSLR1M,  CSLR_SCHEME_CSLR1,     CSLR_SCHEME_CSLR0,  CSLR_SCHEME_CSL2,
                               CSLR_SCHEME_QUARTIC, CSLR_SCHEME_MONOTONE7, CSLR_SCHEME_LINEAR7};
    host h[COUNT(schemes)];
    for (size_t k = 0; k < COUNT(schemes); k++) {
        cslr_config config = small_config(schemes[k], CSLR_DOUBLE);
        h[k] = start(&config, 0.7);
        run(&h[k], 1);
        for (size_t other = 0; other < k; other++) CHECK(!same_bits(&h[k].field[Q], &h[other].field[Q]));
    }
    for (size_t k = 0; k < COUNT(schemes); k++) stop(&h[k]);
}

static void a_scheme_without_moments_takes_none_or_an_empty_array(int32_t scheme, const char *name) {
    cslr_config config = small_config(scheme, CSLR_DOUBLE);
    host empty = start(&config, 1.5), none = start(&config, 1.5);
    const cslr_array *f = none.field;
    CHECK(elements(&f[MOMENTS]) == 0);
    OK(advect(&empty));
    OK(cslr_init_moments(none.solver, f[AIR].data, f[Q].data, NULL));
    OK(cslr_advect(none.solver, f[AIR].data, f[FLUX_I].data, f[FLUX_J].data, f[Q].data, NULL));
    REFUSED(cslr_get_moments(none.solver, NULL, f[LATTICE].data), CSLR_ERROR_MOMENTS, name);
    REFUSED(cslr_set_moments(none.solver, f[LATTICE].data, NULL), CSLR_ERROR_MOMENTS, name);
    CHECK(same_state(&empty, &none));
    stop(&empty);
    stop(&none);
}

static void a_grid_is_recognised_from_its_centres(int32_t panels, int32_t spacing, double shift) {
    // The standard panels with i and j swapped.
    const int32_t axes[6][3] = {{1, 3, 2}, {2, 3, -1}, {-1, 3, -2}, {-2, 3, 1}, {3, -1, 2}, {-3, 1, 2}};
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_SINGLE), found;
    cslr_solver *solver;
    double lon[6][8][8], lat[6][8][8];
    config.panels = panels;
    config.spacing = spacing;
    config.longitude_shift = shift;
    memcpy(config.axes, axes, sizeof axes);
    OK(cslr_init(&config, &solver));
    OK(cslr_centres(solver, **lon, **lat));
    OK(cslr_config_init(&found, sizeof found));
    found.tracers = 7;
    OK(cslr_recognise(&found, 8, **lon, **lat));
    CHECK(found.n == 8 && found.panels == panels && found.spacing == spacing && found.tracers == 7);
    CHECK(fabs(found.longitude_shift - shift) < 1e-6);
    CHECK(panels != CSLR_PANELS_CUSTOM || !memcmp(found.axes, axes, sizeof axes));
    OK(cslr_finalize(solver));

    // Drawn toward the north pole, it keeps its panels and has no geometry.
    for (int k = 0; k < 6 * 8 * 8; k++) {
        double *degrees = &lat[k / 64][k / 8 % 8][k % 8];
        *degrees += 15 * cos(*degrees * atan(1) / 45);
    }
    OK(cslr_recognise(&found, 8, **lon, **lat));
    CHECK(found.panels == panels && found.spacing == CSLR_SPACING_UNKNOWN);
    OK(cslr_init(&found, &solver));
    REFUSED(cslr_centres(solver, **lon, **lat), CSLR_ERROR_ARGUMENT, "unknown spacing");
    OK(cslr_finalize(solver));
}

static void corners_are_where_the_cube_has_them(void) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    cslr_solver *solver;
    double lon[6][9][9], lat[6][9][9];
    OK(cslr_init(&config, &solver));
    OK(cslr_corners(solver, **lon, **lat));
    CHECK(fabs(lon[0][0][8] - 45) < 1e-12 && fabs(lat[0][0][8] + 35.264389682754654) < 1e-12);
    CHECK(fabs(lat[4][4][4] - 90) < 1e-12);
    OK(cslr_finalize(solver));
}

// The struct of a host that knows no field after `threads`. Valgrind sees any access beyond it.
static void a_shorter_config_gets_the_defaults(void) {
    const size_t size = offsetof(cslr_config, precision);
    void *old = malloc(size);
    cslr_config known;
    cslr_solver *solver;
    double area[6 * 4 * 4], total = 0;
    OK(cslr_config_init(old, size));
    memcpy(&known, old, size);
    known.n = 4;
    memcpy(old, &known, size);
    OK(cslr_init(old, &solver));
    OK(cslr_areas(solver, area));
    for (size_t k = 0; k < COUNT(area); k++) total += area[k];
    CHECK(fabs(total / (16 * atan(1) * 6.371e6 * 6.371e6) - 1) < 1e-12);
    OK(cslr_finalize(solver));
    free(old);
}

static void count_line(void *context, int32_t level, const char *message) {
    CHECK(level >= CSLR_LOG_ERROR && level <= CSLR_LOG_DEBUG && strlen(message) > 0);
    ++*(int *)context;
}

static int lines_logged(cslr_log_callback callback, int32_t level) {
    static int lines;
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    lines = 0;
    OK(cslr_set_log(callback, &lines, level));
    host h = start(&config, 1);
    run(&h, 2);
    stop(&h);
    return lines;
}

int main(void) {
    CHECK(!strcmp(cslr_version(), VERSION) && !strcmp(cslr_last_error(), ""));
    plain_calls_match_their_twins();
    diagnostics_show_mass_kept_within_bounds(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    diagnostics_show_mass_kept_within_bounds(CSLR_SCHEME_QUARTIC, CSLR_SINGLE);
    diagnostics_show_mass_kept_within_bounds(CSLR_SCHEME_MONOTONE7, CSLR_SINGLE);
    each_scheme_gives_its_own_result();
    a_scheme_without_moments_takes_none_or_an_empty_array(CSLR_SCHEME_MONOTONE7, "MONOTONE7");
    a_scheme_without_moments_takes_none_or_an_empty_array(CSLR_SCHEME_LINEAR7, "LINEAR7");
    for (int32_t panels = CSLR_PANELS_STANDARD; panels <= CSLR_PANELS_CUSTOM; panels++)
        a_grid_is_recognised_from_its_centres(panels, CSLR_SPACING_EQUIANGULAR, 0);
    a_grid_is_recognised_from_its_centres(CSLR_PANELS_FV3, CSLR_SPACING_EQUI_EDGE, -10);
    corners_are_where_the_cube_has_them();
    a_shorter_config_gets_the_defaults();
    CHECK(lines_logged(count_line, CSLR_LOG_ERROR) == 0);
    CHECK(lines_logged(count_line, CSLR_LOG_DEBUG) >= 2);
    CHECK(lines_logged(NULL, 0) == 0);
    return 0;
}
