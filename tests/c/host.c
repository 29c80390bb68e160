#include "host.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double RADIAN = 0.017453292519943295;

void check(bool passed, const char *text, const char *file, int line) {
    if (passed) return;
    fprintf(stderr, "%s:%d: failed: %s\nlast error: %s\n", file, line, text, cslr_last_error());
    exit(1);
}

bool said(const char *words) { return strstr(cslr_last_error(), words) != NULL; }

cslr_array new_array(int32_t precision, int32_t rank, const int64_t *shape) {
    cslr_array array = {NULL, precision, rank, {0}, {0}};
    for (int d = 0; d < rank; d++) {
        array.shape[d] = shape[d];
        array.strides[d] = d ? array.strides[d - 1] * shape[d - 1] : 1;
    }
    if (elements(&array)) CHECK((array.data = calloc(elements(&array), element_size(&array))) != NULL);
    return array;
}

cslr_array duplicate(const cslr_array *array) {
    cslr_array result = new_array(array->precision, array->rank, array->shape);
    copy(&result, array);
    return result;
}

size_t elements(const cslr_array *array) {
    size_t count = 1;
    for (int d = 0; d < array->rank; d++) count *= array->shape[d];
    return count;
}

size_t element_size(const cslr_array *array) { return array->precision == CSLR_DOUBLE ? 8 : 4; }

void *address(const cslr_array *array, size_t k) {
    int64_t offset = 0;
    for (int d = 0; d < array->rank; k /= array->shape[d++]) offset += (int64_t)(k % array->shape[d]) * array->strides[d];
    return (char *)array->data + offset * (int64_t)element_size(array);
}

double get(const cslr_array *array, size_t k) {
    return array->precision == CSLR_DOUBLE ? *(double *)address(array, k) : *(float *)address(array, k);
}

void set(const cslr_array *array, size_t k, double value) {
    if (array->precision == CSLR_DOUBLE) *(double *)address(array, k) = value;
    else *(float *)address(array, k) = (float)value;
}

void copy(const cslr_array *to, const cslr_array *from) {
    for (size_t k = 0, count = elements(to); k < count; k++) memcpy(address(to, k), address(from, k), element_size(to));
}

void fill_with_noise(const cslr_array *array, int seed) {
    uint64_t state = seed;
    for (size_t k = 0, count = elements(array); k < count; k++) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        set(array, k, ldexp((double)(state >> 11), -53) - 0.5);
    }
}

bool same_bits(const cslr_array *a, const cslr_array *b) {
    for (size_t k = 0, count = elements(a); k < count; k++)
        if (memcmp(address(a, k), address(b, k), element_size(a))) return false;
    return true;
}

cslr_config small_config(int32_t scheme, int32_t precision) {
    cslr_config config;
    OK(cslr_config_init(&config, sizeof config));
    config.n = 8;
    config.levels = 2;
    config.tracers = 3;
    config.scheme = scheme;
    config.precision = precision;
    config.radius = 1;
    return config;
}

host host_around(const cslr_config *config, cslr_solver *solver, int64_t ni, int64_t nj, int64_t blocks) {
    const int64_t wi = 2 * ni + 1, wj = 2 * nj + 1;
    const int64_t planes[][2] = {{ni, nj}, {ni + 1, nj}, {ni, nj + 1}, {wi, wj}, {wi, wj}, {ni, nj}, {ni, nj}, {ni, nj}, {wi, wj}};
    host h = {.config = *config, .solver = solver};
    for (int f = AIR; f < MOMENTS; f++) {
        const int64_t shape[] = {planes[f][0], planes[f][1], blocks, config->levels + (f == FLUX_K), config->tracers};
        h.field[f] = new_array(config->precision, f < Q ? 4 : 5, shape);
    }
    size_t length;
    OK(cslr_moments_len(solver, &length));
    h.field[MOMENTS] = new_array(config->precision, 1, (int64_t[]){(int64_t)length});
    for (int t = 0; t < config->tracers; t++) OK(cslr_set_bounds(solver, t, 0, 1));
    return h;
}

host start(const cslr_config *config, double courant) {
    const size_t n = config->n, cells = 6 * n * n, points = 6 * (2 * n + 1) * (2 * n + 1);
    cslr_solver *solver;
    OK(cslr_init(config, &solver));
    host h = host_around(config, solver, n, n, 6);
    double *lon = malloc(3 * points * sizeof *lon), *lat = lon + points, *area = lat + points;

    // A tilted rotation and a flow toward the north pole, slower on each higher level.
    OK(cslr_wind_points(solver, lon, lat));
    for (size_t k = 0; k < elements(&h.field[EAST]); k++) {
        double x = lon[k % points] * RADIAN, y = lat[k % points] * RADIAN;
        double speed = courant * 90 * RADIAN * config->radius / n / (1 + k / points);
        set(&h.field[EAST], k, speed * (0.8 * cos(y) + 0.6 * sin(y) * cos(x)));
        set(&h.field[NORTH], k, speed * (0.05 * cos(y) - 0.6 * sin(x)));
    }

    // Tracers are smooth, sharp and uniform in turn.
    OK(cslr_centres(solver, lon, lat));
    OK(cslr_areas(solver, area));
    for (size_t k = 0; k < elements(&h.field[Q]); k++) {
        size_t cell = k % cells, layer = k / cells, tracer = layer / config->levels;
        double wave = cos(lat[cell] * RADIAN) * sin(lon[cell] * RADIAN + layer);
        if (tracer == 0) set(&h.field[AIR], k, area[cell] * (1 + 0.2 * wave));
        if (tracer == 0) set(&h.field[AIR_TO], k, area[cell] * (1 + 0.1 * wave));
        set(&h.field[Q], k, tracer % 3 == 0 ? 0.5 + 0.5 * wave : tracer % 3 == 1 ? wave > 0.3 : 0.25);
    }
    free(lon);
    OK(mass_fluxes(&h));
    OK(init_moments(&h));
    return h;
}

void stop(host *h) {
    OK(cslr_finalize(h->solver));
    for (int f = 0; f < FIELDS; f++) free(h->field[f].data);
}

int32_t init_moments(host *h) {
    return cslr_init_moments_strided(h->solver, &h->field[AIR], &h->field[Q], &h->field[MOMENTS]);
}

int32_t mass_fluxes(host *h) {
    const cslr_array *f = h->field;
    return cslr_mass_fluxes_strided(h->solver, 1, &f[EAST], &f[NORTH], &f[AIR], &f[FLUX_I], &f[FLUX_J]);
}

int32_t advect(host *h) {
    const cslr_array *f = h->field;
    return cslr_advect_strided(h->solver, &f[AIR], &f[FLUX_I], &f[FLUX_J], &f[Q], &f[MOMENTS]);
}

void run(host *h, int steps) {
    for (int step = 0; step < steps; step++) {
        OK(mass_fluxes(h));
        OK(advect(h));
    }
}

int32_t balance(host *h) {
    const cslr_array *f = h->field;
    return cslr_balance_strided(h->solver, &f[AIR], &f[AIR_TO], &f[FLUX_I], &f[FLUX_J], &f[FLUX_K]);
}

int32_t advect_3d(host *h, bool carried) {
    const cslr_array *f = h->field;
    return cslr_advect_3d_strided(h->solver, &f[AIR], &f[FLUX_I], &f[FLUX_J], &f[FLUX_K], &f[Q], carried ? &f[MOMENTS] : NULL);
}

int32_t remap(host *h) {
    const cslr_array *f = h->field;
    const size_t cells = elements(&f[AIR]), levels = h->config.levels, layer = cells / levels;
    for (size_t k = 0; k < cells; k++) set(&f[AIR_TO], k, get(&f[AIR], (levels - 1 - k / layer) * layer + k % layer));
    return cslr_remap_strided(h->solver, &f[AIR], &f[AIR_TO], &f[Q]);
}

void run_3d(host *h, bool carried) {
    OK(mass_fluxes(h));
    OK(balance(h));
    OK(advect_3d(h, carried));
    OK(remap(h));
}

bool same_state(const host *a, const host *b) {
    for (int f = 0; f < FIELDS; f++)
        if (!same_bits(&a->field[f], &b->field[f])) return false;
    return true;
}
