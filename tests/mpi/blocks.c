#include "blocks.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int world_rank(void) {
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

layout deal(const char *name) {
    const int edges[][4] = {{0, 1, 8, N}, {0, 5, 7, N}, {0, 7, 11, N}};
    const bool uneven = !strcmp(name, "uneven");
    int px = 3, py = 3, ranks;
    layout mine = {.count = 0};
    CHECK(uneven || sscanf(name, "%dx%d", &px, &py) == 2);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    for (int k = 0; k < 6 * px * py; k++) {
        int panel = k / (px * py), x = k % px, y = k / px % py, owner = k * ranks / (6 * px * py);
        cslr_block block = {panel, x * N / px, y * N / py, N / px, N / py};
        if (uneven) {
            const int *i = edges[panel % 3] + x, *j = edges[(panel + 1) % 3] + y;
            block = (cslr_block){panel, i[0], j[0], i[1] - i[0], j[1] - j[0]};
            owner = (k * k / 5 + k) % ranks;
            if (owner == 1 && ranks > 2) owner = 0;
        }
        if (owner == world_rank()) mine.blocks[mine.count++] = block;
    }
    return mine;
}

void cut(const cslr_array *part, const cslr_array *whole, const layout *mine) {
    // Along each direction, an array has scale * cells + extra elements.
    const int64_t *w = whole->shape, *p = part->shape, scale = w[0] / N, extra_i = w[0] % N, extra_j = w[1] % N;
    for (size_t k = 0; k < elements(part); k++) {
        int64_t i = k % p[0], j = k / p[0] % p[1], slot = k / (p[0] * p[1]), layer = slot / p[2];
        const cslr_block *b = &mine->blocks[slot % p[2]];
        size_t source = ((layer * 6 + b->panel) * w[1] + scale * b->j + j) * w[0] + scale * b->i + i;
        set(part, k, i < scale * b->ni + extra_i && j < scale * b->nj + extra_j ? get(whole, source) : NAN);
    }
}

bool is_cut_from(const cslr_array *part, const cslr_array *whole, const layout *mine) {
    cslr_array expected = duplicate(part);
    cut(&expected, whole, mine);
    bool same = same_bits(part, &expected);
    free(expected.data);
    return same;
}

host split(const host *whole, const layout *mine, int32_t threads) {
    cslr_config config = whole->config;
    cslr_solver *solver;
    int ni = 0, nj = 0;
    for (const cslr_block *b = mine->blocks; b < mine->blocks + mine->count; b++) {
        if (b->ni > ni) ni = b->ni;
        if (b->nj > nj) nj = b->nj;
    }
    config.threads = threads;
    OK(cslr_mpi_init(&config, mine->blocks, mine->count, MPI_COMM_WORLD, &solver));
    host part = host_around(&config, solver, ni, nj, mine->count);
    for (int f = 0; f < MOMENTS; f++) cut(&part.field[f], &whole->field[f], mine);
    OK(init_moments(&part));
    return part;
}

bool agree(const host *part, const host *whole, const layout *mine) {
    for (int f = 0; f < MOMENTS; f++)
        if (!is_cut_from(&part->field[f], &whole->field[f], mine)) return false;
    return true;
}

void make_eddies(host *whole, int level, double strength) {
    double lon[6][N + 1][N + 1], lat[6][N + 1][N + 1], stream[6][N + 1][N + 1];
    const double radian = atan(1) / 45;
    OK(cslr_corners(whole->solver, **lon, **lat));
    for (int p = 0; p < 6; p++)
        for (int j = 0; j <= N; j++)
            for (int i = 0; i <= N; i++) {
                double x = lon[p][j][i] * radian, y = lat[p][j][i] * radian;
                stream[p][j][i] = strength * sin(9 * cos(y) * cos(x) + 1) * sin(9 * cos(y) * sin(x) + 9 * sin(y));
            }
    const size_t first = (size_t)level * 6 * N * (N + 1);
    for (int k = 0; k < 6 * N * (N + 1); k++) {
        int p = k / (N * (N + 1)), i = k % (N + 1), j = k / (N + 1) % N;
        set(&whole->field[FLUX_I], first + k, stream[p][j + 1][i] - stream[p][j][i]);
        i = k % N, j = k / N % (N + 1);
        set(&whole->field[FLUX_J], first + k, stream[p][j][i] - stream[p][j][i + 1]);
    }
}
