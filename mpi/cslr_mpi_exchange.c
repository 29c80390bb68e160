// The callbacks of cslr_exchange, on MPI.

#include "cslr_mpi.h"

#include <stdlib.h>

// MPI counts in int, so longer messages and reductions go in pieces of this many elements.
#ifndef CSLR_MPI_PIECE
#define CSLR_MPI_PIECE ((size_t)1 << 30)
#endif

typedef struct {
    MPI_Comm comm;
    MPI_Request *requests; // one for each rank and direction
    MPI_Status *statuses;
    char message[MPI_MAX_ERROR_STRING];
} channel;

// Why no call to MPI can be made, or NULL.
static const char *unavailable(void) {
    int started = 0, ended = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (!started) return "MPI is not initialised: call MPI_Init or MPI_Init_thread first";
    return ended ? "MPI has been finalized: finish with the solver before MPI_Finalize" : NULL;
}

static const char *explain(channel *self, int code) {
    int length;
    if (code == MPI_SUCCESS) return NULL;
    return MPI_Error_string(code, self->message, &length) == MPI_SUCCESS ? self->message : "MPI failed";
}

static int piece(size_t total, size_t done) {
    return (int)(total - done < CSLR_MPI_PIECE ? total - done : CSLR_MPI_PIECE);
}

// Each round moves the next piece of every message that has one. Both ends know the length, so their rounds match.
static const char *exchange(void *context, const cslr_message *sends, size_t send_count, const void *outgoing,
                            const cslr_message *receives, size_t receive_count, void *incoming) {
    channel *self = context;
    const char *problem = unavailable();
    if (problem) return problem;
    for (size_t done = 0;; done += CSLR_MPI_PIECE) {
        int started = 0, code = MPI_SUCCESS;
        for (size_t k = 0; k < receive_count + send_count && code == MPI_SUCCESS; k++) {
            const cslr_message *m = k < receive_count ? &receives[k] : &sends[k - receive_count];
            if (m->bytes <= done) continue;
            int bytes = piece(m->bytes, done), peer = (int)m->rank;
            MPI_Request *request = &self->requests[started];
            code = k < receive_count
                ? MPI_Irecv((char *)incoming + m->offset + done, bytes, MPI_BYTE, peer, 0, self->comm, request)
                : MPI_Isend((const char *)outgoing + m->offset + done, bytes, MPI_BYTE, peer, 0, self->comm, request);
            started += code == MPI_SUCCESS;
        }
        if (code == MPI_SUCCESS) code = MPI_Waitall(started, self->requests, self->statuses);
        if (code == MPI_SUCCESS && started > 0) continue;
        // After a failure, no request may outlive the buffers.
        for (int k = 0; k < started; k++) {
            if (self->requests[k] == MPI_REQUEST_NULL) continue;
            MPI_Cancel(&self->requests[k]);
            MPI_Wait(&self->requests[k], MPI_STATUS_IGNORE);
        }
        return explain(self, code);
    }
}

static const char *reduce(void *context, int32_t operation, int64_t *values, size_t count) {
    channel *self = context;
    MPI_Op op = operation == CSLR_REDUCE_MAX ? MPI_MAX : MPI_SUM;
    const char *problem = unavailable();
    for (size_t done = 0; done < count && !problem; done += CSLR_MPI_PIECE)
        problem = explain(self, MPI_Allreduce(MPI_IN_PLACE, values + done, piece(count, done), MPI_INT64_T, op, self->comm));
    return problem;
}

static void free_channel(channel *self) {
    if (!self) return;
    free(self->requests);
    free(self->statuses);
    free(self);
}

static void release(void *context) {
    channel *self = context;
    if (!unavailable()) MPI_Comm_free(&self->comm);
    free_channel(self);
}

// Gives the result its callbacks, or returns why there can be none. All ranks of comm fare alike.
static const char *open_channel(MPI_Comm comm, cslr_exchange *result) {
    int between_groups = 0, rank, ranks;
    MPI_Comm own;
    if (comm == MPI_COMM_NULL) return "comm is MPI_COMM_NULL: only the ranks of the communicator take part";
    MPI_Comm_test_inter(comm, &between_groups);
    if (between_groups) return "comm is an intercommunicator: pass the communicator of the ranks that share the sphere";
    if (MPI_Comm_dup(comm, &own) != MPI_SUCCESS) return "MPI could not duplicate comm";
    MPI_Comm_set_errhandler(own, MPI_ERRORS_RETURN);
    MPI_Comm_rank(own, &rank);
    MPI_Comm_size(own, &ranks);

    channel *self = calloc(1, sizeof *self);
    if (self) {
        self->comm = own;
        self->requests = calloc(2 * (size_t)ranks, sizeof *self->requests);
        self->statuses = calloc(2 * (size_t)ranks, sizeof *self->statuses);
    }
    int ready = self && self->requests && self->statuses;
    if (MPI_Allreduce(MPI_IN_PLACE, &ready, 1, MPI_INT, MPI_MIN, own) != MPI_SUCCESS || !ready) {
        free_channel(self);
        MPI_Comm_free(&own);
        return "a rank ran out of memory or could not be reached";
    }
    *result = (cslr_exchange){self, rank, ranks, exchange, reduce, release, NULL};
    return NULL;
}

static cslr_exchange exchange_on(MPI_Comm comm, const cslr_config *config) {
    cslr_exchange result = {0};
    const char *problem = unavailable();
    if (!problem) problem = open_channel(comm, &result);
    if (!problem && config && config->threads > 1) {
        int level = MPI_THREAD_SINGLE;
        MPI_Query_thread(&level);
        if (level < MPI_THREAD_FUNNELED)
            problem = "config.threads is above 1, but MPI was started for one thread: "
                      "call MPI_Init_thread with MPI_THREAD_FUNNELED";
    }
    result.refusal = problem;
    return result;
}

int32_t cslr_mpi_init(const cslr_config *config, const cslr_block *blocks, int32_t block_count, MPI_Comm comm,
                      cslr_solver **solver) {
    cslr_exchange callbacks = exchange_on(comm, config);
    return cslr_init_blocks(config, blocks, block_count, &callbacks, solver);
}

// For the Fortran module alone.
void cslr_mpi_fortran_exchange(int comm, const cslr_config *config, cslr_exchange *result);
void cslr_mpi_fortran_exchange(int comm, const cslr_config *config, cslr_exchange *result) {
    *result = exchange_on(unavailable() ? MPI_COMM_NULL : MPI_Comm_f2c((MPI_Fint)comm), config);
}
