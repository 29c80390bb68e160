// Solvers on the host's own threads, which may have small stacks.

#include <math.h>
#include <pthread.h>

#include "host.h"

enum { SOLVERS = 4 };

static host result_of(int job, int32_t threads) {
    cslr_config config = small_config(job & 1 ? CSLR_SCHEME_QUARTIC : CSLR_SCHEME_CSLR1M, job & 2 ? CSLR_SINGLE : CSLR_DOUBLE);
    config.threads = threads;
    host h = start(&config, 1.5);
    run(&h, 3);
    return h;
}

static host results[SOLVERS];

static void *work(void *result) {
    int job = (int)((host *)result - results);
    results[job] = result_of(job, 1 + job % 3);
    CHECK(*cslr_last_error() == '\0');
    REFUSED(cslr_moments_len(results[job].solver, NULL), CSLR_ERROR_ARGUMENT, "length");
    return NULL;
}

static void solvers_at_once_share_nothing(void) {
    pthread_t threads[SOLVERS];
    REFUSED(cslr_init(NULL, NULL), CSLR_ERROR_ARGUMENT, "solver");
    for (int job = 0; job < SOLVERS; job++) CHECK(!pthread_create(&threads[job], NULL, work, &results[job]));
    for (int job = 0; job < SOLVERS; job++) {
        host alone = result_of(job, 1);
        CHECK(!pthread_join(threads[job], NULL));
        // The solver outlives the thread that made it.
        run(&alone, 1);
        run(&results[job], 1);
        CHECK(same_state(&alone, &results[job]));
        stop(&alone);
        stop(&results[job]);
    }
    CHECK(said("solver") && !said("length"));
}

static void *carry_300_tracers(void *config) {
    cslr_summary before[300], after[300];
    host h = start(config, 1.5);
    OK(cslr_summarise_strided(h.solver, &h.field[AIR], &h.field[Q], before));
    OK(advect(&h));
    OK(cslr_summarise_strided(h.solver, &h.field[AIR], &h.field[Q], after));
    for (int t = 0; t < 300; t++) CHECK(fabs(after[t].mass / before[t].mass - 1) < 1e-6);
    stop(&h);
    return NULL;
}

static void a_256_kb_stack_is_enough(int32_t scheme, int32_t precision) {
    cslr_config config = small_config(scheme, precision);
    pthread_attr_t attributes;
    pthread_t thread;
    config.n = 6;
    config.levels = 1;
    config.tracers = 300;
    CHECK(!pthread_attr_init(&attributes) && !pthread_attr_setstacksize(&attributes, 256 * 1024));
    CHECK(!pthread_create(&thread, &attributes, carry_300_tracers, &config) && !pthread_join(thread, NULL));
    pthread_attr_destroy(&attributes);
}

int main(void) {
    solvers_at_once_share_nothing();
    for (int32_t precision = CSLR_DOUBLE; precision <= CSLR_SINGLE; precision++) {
        a_256_kb_stack_is_enough(CSLR_SCHEME_CSLR1M, precision);
        a_256_kb_stack_is_enough(CSLR_SCHEME_QUARTIC, precision);
    }
    return 0;
}
