// cslr_lend_threads, with teams of POSIX threads.

#include <pthread.h>

#include "host.h"

typedef struct {
    int others, calls;
    bool with_caller;
    void (*work)(void *), *job;
} team;

static void *join_in(void *context) {
    const team *t = context;
    t->work(t->job);
    return NULL;
}

static void run_on(void *context, void (*work)(void *), void *job) {
    team *t = context;
    pthread_t threads[8];
    t->work = work, t->job = job, t->calls++;
    for (int k = 0; k < t->others; k++) CHECK(!pthread_create(&threads[k], NULL, join_in, t));
    if (t->with_caller) work(job);
    for (int k = 0; k < t->others; k++) CHECK(!pthread_join(threads[k], NULL));
}

static void any_team_gives_the_same_bits(int32_t precision) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, precision);
    host alone = start(&config, 1.5);
    config.threads = 2;
    host h = start(&config, 1.5);
    // Of three threads: as promised, smaller, larger, and none at all.
    team teams[] = {{.others = 2, .with_caller = true}, {.with_caller = true}, {.others = 5, .with_caller = true}, {.others = 0}};
    for (size_t k = 0; k < COUNT(teams); k++) {
        OK(cslr_lend_threads(h.solver, 3, run_on, &teams[k]));
        run_3d(&alone, k % 2);
        run_3d(&h, k % 2);
        CHECK(same_state(&h, &alone) && teams[k].calls == 4);
    }

    REFUSED(cslr_lend_threads(NULL, 2, run_on, teams), CSLR_ERROR_ARGUMENT, "solver is null");
    REFUSED(cslr_lend_threads(h.solver, 2, NULL, NULL), CSLR_ERROR_ARGUMENT, "team is a null pointer");
    REFUSED(cslr_lend_threads(h.solver, 0, run_on, teams), CSLR_ERROR_SIZE, "threads is 0");
    REFUSED(cslr_lend_threads(h.solver, -1, run_on, teams), CSLR_ERROR_SIZE, "threads is -1");
    // The last team is still the solver's, and a refusal comes out of it.
    REFUSED(cslr_remap_strided(h.solver, NULL, NULL, NULL), CSLR_ERROR_ARGUMENT, "air");
    CHECK(teams[3].calls == 5);

    OK(cslr_lend_threads(h.solver, 1, NULL, NULL));
    run(&alone, 1);
    run(&h, 1);
    CHECK(same_state(&h, &alone) && teams[3].calls == 5);
    stop(&alone);
    stop(&h);
}

int main(void) {
    any_team_gives_the_same_bits(CSLR_DOUBLE);
    any_team_gives_the_same_bits(CSLR_SINGLE);
    return 0;
}
