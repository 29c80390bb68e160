// On three ranks: errors reach every rank, the host's MPI is left alone, and a restart can change the layout.

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "blocks.h"

static cslr_config config;

static void init_is_refused(const cslr_config *c, const layout *mine, MPI_Comm comm, int32_t status, const char *words) {
    cslr_solver *solver;
    REFUSED(cslr_mpi_init(c, mine->blocks, mine->count, comm, &solver), status, words);
    CHECK(solver == NULL);
}

// `change` spoils the config c or the layout on the last rank alone.
#define BAD_INIT(change, status, words) \
    do { \
        cslr_config c = config; \
        layout mine = deal("2x2"); \
        if (world_rank() == 2) change; \
        init_is_refused(&c, &mine, MPI_COMM_WORLD, status, words); \
    } while (0)

static void one_bad_rank_fails_every_init(void) {
    BAD_INIT(mine.count--, CSLR_ERROR_BLOCKS, "gap");
    BAD_INIT(mine.blocks[0].ni++, CSLR_ERROR_BLOCKS, "overlap");
    BAD_INIT(mine.blocks[0].panel = -1, CSLR_ERROR_BLOCKS, "panel");
    BAD_INIT(c.size = 0, CSLR_ERROR_ARGUMENT, "cslr_config_init");
    BAD_INIT(c.n = 2, CSLR_ERROR_SIZE, "n is");
    BAD_INIT(c.tracers++, CSLR_ERROR_ARGUMENT, "ranks differ");
    BAD_INIT(c.longitude_shift = -10, CSLR_ERROR_ARGUMENT, "longitude_shift");
    BAD_INIT(c.precision = CSLR_SINGLE, CSLR_ERROR_ARGUMENT, "ranks differ");
}

static void count_warnings(void *count, int32_t level, const char *message) {
    *(int *)count += level == CSLR_LOG_WARN && strstr(message, "MPI_THREAD_FUNNELED");
}

static void threads_work_after_plain_mpi_init_with_a_warning(void) {
    const layout mine = deal("2x2");
    int level, warnings = 0;
    MPI_Query_thread(&level);
    CHECK(cslr_set_log(count_warnings, &warnings, CSLR_LOG_WARN) == CSLR_OK);
    host whole = start(&config, 2), part = split(&whole, &mine, 2);
    CHECK(cslr_set_log(NULL, NULL, 0) == CSLR_OK);
    CHECK(warnings == (level == MPI_THREAD_SINGLE && world_rank() == 0));
    REFUSED(cslr_warn(NULL), CSLR_ERROR_ARGUMENT, "message");
    run(&whole, 2);
    run(&part, 2);
    CHECK(is_cut_from(&part.field[Q], &whole.field[Q], &mine));
    stop(&part);
    stop(&whole);
}

// `change` spoils f, the descriptors of a second copy of the arrays, on the last rank alone.
#define BAD_STEP(change, status, words) BAD_CALL(advect, change, status, words)
#define BAD_CALL(call, change, status, words) \
    do { \
        host spoilt = part; \
        cslr_array *f = spoilt.field, saved[FIELDS]; \
        for (int k = 0; k < FIELDS; k++) saved[k] = f[k] = duplicate(&part.field[k]); \
        if (world_rank() == 2) change; \
        call_is_refused(call, &spoilt, saved, status, words); \
    } while (0)

static void call_is_refused(int32_t (*call)(host *), host *spoilt, cslr_array *arrays, int32_t status, const char *words) {
    cslr_array before[FIELDS];
    for (int k = 0; k < FIELDS; k++) before[k] = duplicate(&arrays[k]);
    REFUSED(call(spoilt), status, words);
    for (int k = 0; k < FIELDS; k++) {
        CHECK(same_bits(&arrays[k], &before[k]));
        free(before[k].data);
        free(arrays[k].data);
    }
}

static void one_bad_rank_fails_every_step(const char *name) {
    const layout mine = deal(name);
    host whole = start(&config, 2), part = split(&whole, &mine, 1);
    BAD_STEP(f[Q].data = NULL, CSLR_ERROR_ARGUMENT, "q is a null pointer");
    BAD_STEP(f[AIR].data = f[Q].data, CSLR_ERROR_ARGUMENT, "air overlaps q");
    BAD_STEP(f[FLUX_I].shape[0]--, CSLR_ERROR_SIZE, "flux_i has");
    BAD_STEP(f[MOMENTS] = (cslr_array){0}, CSLR_ERROR_ARGUMENT, "moments");
    BAD_STEP(set(&f[Q], 0, NAN), CSLR_ERROR_NOT_FINITE, "tracer 1");
    BAD_STEP(set(&f[AIR], 0, -1), CSLR_ERROR_AIR_MASS, "level 1");
    BAD_STEP(set(&f[FLUX_I], 0, 1.01 * get(&f[FLUX_I], 0)), CSLR_ERROR_RIM_FLUX, "flux");
    BAD_STEP(set(&f[MOMENTS], 0, 0), CSLR_ERROR_MOMENTS, "moments");
    cslr_summary summary[3];
    REFUSED(cslr_summarise_strided(part.solver, &part.field[AIR], &part.field[Q], world_rank() == 1 ? NULL : summary),
            CSLR_ERROR_ARGUMENT, "summary");

    // The ranks are still in step. One with no blocks passes null pointers here.
    const cslr_array *f = part.field;
    OK(advect(&whole));
    OK(cslr_advect(part.solver, f[AIR].data, f[FLUX_I].data, f[FLUX_J].data, f[Q].data, f[MOMENTS].data));
    CHECK(is_cut_from(&f[Q], &whole.field[Q], &mine));
    stop(&part);
    stop(&whole);
}

static int32_t step_3d(host *h) { return advect_3d(h, false); }
static int32_t remap_as_given(host *h) { return cslr_remap_strided(h->solver, &h->field[AIR], &h->field[AIR_TO], &h->field[Q]); }

// The bad values lie in the last of many levels, which other levels must not run ahead of.
static void one_bad_rank_fails_every_call_on_means(const char *name) {
    const layout mine = deal(name);
    cslr_config c = config;
    c.scheme = CSLR_SCHEME_MONOTONE7;
    c.levels = 20;
    host whole = start(&c, 2), part = split(&whole, &mine, 1);
    OK(balance(&whole));
    OK(balance(&part));
    const size_t level = elements(&part.field[AIR]) / 20, last = 19 * level, last_i = elements(&part.field[FLUX_I]) / 20 * 19;
    int32_t (*const steps[])(host *) = {advect, step_3d};
    for (size_t s = 0; s < COUNT(steps); s++) {
        BAD_CALL(steps[s], set(&f[Q], last, NAN), CSLR_ERROR_NOT_FINITE, "level 20");
        BAD_CALL(steps[s], set(&f[AIR], last, 0), CSLR_ERROR_AIR_MASS, "level 20");
        BAD_CALL(steps[s], set(&f[FLUX_I], last_i, get(&f[FLUX_I], last_i) + 1e-4), CSLR_ERROR_RIM_FLUX, "level 20");
    }
    BAD_CALL(step_3d, set(&f[FLUX_K], last + level, 1e-3), CSLR_ERROR_FLUX, "flux_k");
    BAD_CALL(step_3d, set(&f[FLUX_K], last, -10), CSLR_ERROR_FLUX, "level 20");
    BAD_CALL(balance, f[FLUX_K].shape[3]--, CSLR_ERROR_SIZE, "flux_k has");
    BAD_CALL(balance, set(&f[AIR_TO], last, NAN), CSLR_ERROR_NOT_FINITE, "air_to");
    run_3d(&whole, false);
    run_3d(&part, false);
    BAD_CALL(remap_as_given, set(&f[AIR_TO], last, 1), CSLR_ERROR_AIR_MASS, "air_to");
    BAD_CALL(remap_as_given, set(&f[Q], last, INFINITY), CSLR_ERROR_NOT_FINITE, "level 20");

    OK(remap(&whole));
    OK(remap(&part));
    CHECK(agree(&part, &whole, &mine));
    stop(&part);
    stop(&whole);
}

static void the_hosts_receive_gets_no_message_of_ours(void) {
    const layout mine = deal("1x1");
    int word = 0, sent = 42, arrived;
    MPI_Request request;
    MPI_Irecv(&word, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &request);
    host whole = start(&config, 2), part = split(&whole, &mine, 1);
    run(&part, 1);
    MPI_Test(&request, &arrived, MPI_STATUS_IGNORE);
    CHECK(!arrived);
    MPI_Send(&sent, 1, MPI_INT, world_rank(), 0, MPI_COMM_WORLD);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    CHECK(word == sent);
    stop(&part);
    stop(&whole);
}

// The blocks' lattices are pieces of the whole sphere's, which can be cut again in another way.
static void a_restart_can_change_the_layout(int32_t scheme) {
    const layout before = deal("1x4"), after = deal("uneven");
    cslr_config c = config;
    c.scheme = scheme;
    host whole = start(&c, 2), first = split(&whole, &before, 1);
    run(&whole, 3);
    run(&first, 3);
    OK(cslr_get_moments_strided(whole.solver, &whole.field[MOMENTS], &whole.field[LATTICE]));
    OK(cslr_get_moments_strided(first.solver, &first.field[MOMENTS], &first.field[LATTICE]));
    for (int f = 0; f < MOMENTS; f++) CHECK(is_cut_from(&first.field[f], &whole.field[f], &before));

    host second = split(&whole, &after, 1);
    OK(cslr_set_moments_strided(second.solver, &second.field[LATTICE], &second.field[MOMENTS]));
    run(&whole, 3);
    run(&second, 3);
    CHECK(is_cut_from(&second.field[Q], &whole.field[Q], &after));
    stop(&first);
    stop(&second);
    stop(&whole);
}

int main(int argc, char **argv) {
    const layout none = {.count = 0};
    config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    config.n = N;
    init_is_refused(&config, &none, MPI_COMM_WORLD, CSLR_ERROR_EXCHANGE, "MPI is not initialised");
    MPI_Init(&argc, &argv);
    init_is_refused(&config, &none, MPI_COMM_NULL, CSLR_ERROR_EXCHANGE, "MPI_COMM_NULL");
    one_bad_rank_fails_every_init();
    threads_work_after_plain_mpi_init_with_a_warning();
    one_bad_rank_fails_every_step("2x2");
    one_bad_rank_fails_every_step("uneven");
    one_bad_rank_fails_every_call_on_means("2x2");
    one_bad_rank_fails_every_call_on_means("uneven");
    the_hosts_receive_gets_no_message_of_ours();
    a_restart_can_change_the_layout(CSLR_SCHEME_CSLR1M);
    a_restart_can_change_the_layout(CSLR_SCHEME_QUARTIC);

    // A solver that outlives MPI gives errors, and can still be freed.
    const layout mine = deal("1x1");
    host whole = start(&config, 2), late = split(&whole, &mine, 1);
    MPI_Finalize();
    REFUSED(advect(&late), CSLR_ERROR_EXCHANGE, "MPI has been finalized");
    stop(&late);
    stop(&whole);
    return 0;
}
