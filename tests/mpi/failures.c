// On six ranks: when MPI fails on one rank or on all, every rank returns the cause, and none waits for ever.
// On the host's own communicator these errors would abort the job.

#include "blocks.h"

// What goes wrong with one of this rank's calls to MPI, after `calls_left` good ones of that kind.
typedef enum { NONE, MISADDRESSED, CUT_SHORT, NO_ROOM, BAD_REDUCTION } fault;
static fault coming;
static int calls_left;

static bool strikes(fault kind) {
    if (coming != kind || calls_left-- > 0) return false;
    coming = NONE;
    return true;
}

int MPI_Isend(const void *data, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm, MPI_Request *request) {
    return PMPI_Isend(data, count - strikes(CUT_SHORT), type, strikes(MISADDRESSED) ? 1000 : peer, tag, comm, request);
}

int MPI_Irecv(void *data, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm, MPI_Request *request) {
    return PMPI_Irecv(data, count - strikes(NO_ROOM), type, peer, tag, comm, request);
}

int MPI_Iallreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm, MPI_Request *request) {
    return PMPI_Iallreduce(in, out, count, type, strikes(BAD_REDUCTION) ? MPI_OP_NULL : op, comm, request);
}

static void every_rank_learns(fault kind, int after, bool here, const char *who, const char *cause) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    config.n = N;
    const layout mine = deal("1x1");
    host whole = start(&config, 2), part = split(&whole, &mine, 1);
    MPI_Barrier(MPI_COMM_WORLD);
    coming = here ? kind : NONE;
    calls_left = after;
    int32_t status = advect(&part);
    // The first exchange belongs to the checks.
    CHECK(after > 0 || (status == CSLR_ERROR_EXCHANGE && is_cut_from(&part.field[Q], &whole.field[Q], &mine)));
    CHECK(status == CSLR_OK || status == CSLR_ERROR_EXCHANGE);
    REFUSED(advect(&part), CSLR_ERROR_EXCHANGE, who);
    CHECK(said(cause));
    coming = NONE;
    stop(&part);
    stop(&whole);
}

// The failure may strike at any message of a call, while other levels are under way.
static void every_rank_learns_in_mid_call(int32_t (*call)(host *), int after) {
    cslr_config config = small_config(CSLR_SCHEME_MONOTONE7, CSLR_DOUBLE);
    config.n = N;
    config.levels = 12;
    const layout mine = deal("1x1");
    host whole = start(&config, 2), part = split(&whole, &mine, 1);
    OK(balance(&part));
    OK(mass_fluxes(&part));
    coming = world_rank() == 2 ? MISADDRESSED : NONE;
    calls_left = after;
    const int32_t status = call(&part);
    CHECK(coming == NONE && (status == CSLR_OK || status == CSLR_ERROR_EXCHANGE));
    REFUSED(call(&part), CSLR_ERROR_EXCHANGE, "rank 2 could not send to rank");
    stop(&part);
    stop(&whole);
}

static int32_t step_3d(host *h) { return advect_3d(h, false); }

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const bool here = world_rank() == 2;
    every_rank_learns(MISADDRESSED, 0, true, "could not send to rank", "nvalid rank");
    every_rank_learns(MISADDRESSED, 0, here, "rank 2 could not send to rank", "nvalid rank");
    every_rank_learns(MISADDRESSED, 9, here, "rank 2 could not send to rank", "nvalid rank");
    every_rank_learns(CUT_SHORT, 0, here, "bytes from rank 2", "but needs");
    every_rank_learns(BAD_REDUCTION, 0, here, "rank 2 could not take part in a reduction", "MPI_");
    for (int after = 1; after < 40; after += 12) {
        every_rank_learns_in_mid_call(advect, after);
        every_rank_learns_in_mid_call(balance, after);
        every_rank_learns_in_mid_call(step_3d, after);
    }
    // MPICH gives an error that it finds in a message to this communicator's handler.
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    every_rank_learns(NO_ROOM, 0, here, "rank 2 could not receive from rank", "truncated");
    return MPI_Finalize();
}
