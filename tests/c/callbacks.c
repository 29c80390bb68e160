// cslr_init_blocks with a host's own exchange, here for one rank.

#include "host.h"

typedef struct {
    int releases;
    const char *failure;
} network;

static const char *exchange(void *context, const cslr_message *sends, size_t send_count, const void *outgoing,
                            const cslr_message *receives, size_t receive_count, void *incoming) {
    (void)sends, (void)outgoing, (void)receives, (void)incoming;
    CHECK(send_count == 0 && receive_count == 0);
    return ((network *)context)->failure;
}

static const char *reduce(void *context, int32_t operation, int64_t *values, size_t count) {
    CHECK((operation == CSLR_REDUCE_MAX || operation == CSLR_REDUCE_SUM) && (values || !count));
    return ((network *)context)->failure;
}

static void release(void *context) { ((network *)context)->releases++; }

static void init_fails_and_releases(cslr_exchange e, const cslr_block *blocks, int count, int32_t status, const char *words) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    network net = {0, NULL};
    cslr_solver *solver;
    e.context = &net;
    REFUSED(cslr_init_blocks(&config, blocks, count, &e, &solver), status, words);
    CHECK(solver == NULL && net.releases == 1);
}

int main(void) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    network net = {0, NULL};
    const cslr_exchange good = {&net, 0, 1, exchange, reduce, release, NULL};
    cslr_block blocks[7];
    for (int p = 0; p < 7; p++) blocks[p] = (cslr_block){p % 6, 0, 0, 8, 8};

    // Six whole panels are the plain solver.
    host whole = start(&config, 1.5), h = start(&config, 1.5);
    OK(cslr_finalize(h.solver));
    OK(cslr_init_blocks(&config, blocks, 6, &good, &h.solver));
    for (int t = 0; t < config.tracers; t++) OK(cslr_set_bounds(h.solver, t, 0, 1));
    run(&whole, 2);
    run(&h, 2);
    CHECK(same_state(&h, &whole));

    net.failure = "the cable is out";
    cslr_summary summary[3];
    REFUSED(cslr_summarise_strided(h.solver, &h.field[AIR], &h.field[Q], summary), CSLR_ERROR_EXCHANGE, "the cable is out");
    CHECK(same_state(&h, &whole) && net.releases == 0);
    stop(&h);
    stop(&whole);
    CHECK(net.releases == 1);

    init_fails_and_releases(good, blocks, 5, CSLR_ERROR_BLOCKS, "gap");
    init_fails_and_releases(good, blocks, 7, CSLR_ERROR_BLOCKS, "overlap");
    init_fails_and_releases(good, blocks, -1, CSLR_ERROR_SIZE, "block_count");
    init_fails_and_releases(good, NULL, 6, CSLR_ERROR_ARGUMENT, "blocks is a null pointer");
    cslr_exchange bad = good;
    bad.refusal = "not today";
    init_fails_and_releases(bad, blocks, 6, CSLR_ERROR_EXCHANGE, "not today");
    bad = good;
    bad.reduce = NULL;
    init_fails_and_releases(bad, blocks, 6, CSLR_ERROR_ARGUMENT, "reduce");
    bad = good;
    bad.rank = 1;
    init_fails_and_releases(bad, blocks, 6, CSLR_ERROR_ARGUMENT, "exchange.rank");
    blocks[2].j = -1;
    init_fails_and_releases(good, blocks, 6, CSLR_ERROR_BLOCKS, "block 3");
    return 0;
}
