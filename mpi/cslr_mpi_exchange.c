// The callbacks of cslr_exchange, on MPI.
//
// No wait blocks. Each also listens for a notice, which a rank sends to all others when MPI fails it, so that they
// return its error and do not wait for it for ever.

#include "cslr_mpi.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// MPI counts in int, so longer messages go in pieces of this many bytes.
#ifndef CSLR_MPI_PIECE
#define CSLR_MPI_PIECE ((size_t)1 << 30)
#endif

enum { DATA_TAG, NOTICE_TAG };
enum { MOST_VALUES = 8192, GRACE_SECONDS = 1 };

typedef struct {
    MPI_Comm comm;
    int rank, ranks;
    MPI_Request *requests; // one for each rank and direction
    // A reduction cannot be cancelled, so it works on a copy that can outlive the call.
    int64_t values[MOST_VALUES];
    // Empty until the first failure on any rank, and then the answer to every call.
    char failure[MPI_MAX_ERROR_STRING + 100];
} channel;

// Why no call to MPI can be made, or NULL.
static const char *unavailable(void) {
    int started = 0, ended = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (!started) return "MPI is not initialised: call MPI_Init or MPI_Init_thread first";
    return ended ? "MPI has been finalized: finish with the solver before MPI_Finalize" : NULL;
}

// Records this rank's failure, and tells the others as far as MPI still can.
static void fail(channel *self, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(self->failure, sizeof self->failure, format, arguments);
    va_end(arguments);
    int length = (int)strlen(self->failure) + 1;
    for (int peer = 0; peer < self->ranks; peer++) {
        MPI_Request request;
        if (peer == self->rank) continue;
        if (MPI_Isend(self->failure, length, MPI_CHAR, peer, NOTICE_TAG, self->comm, &request) == MPI_SUCCESS)
            MPI_Request_free(&request);
    }
}

// Fails if code is an error. peer is the rank at the other end, or -1 for none.
static void check(channel *self, int code, const char *action, int peer) {
    char cause[MPI_MAX_ERROR_STRING] = "MPI gives no reason";
    int length;
    if (code == MPI_SUCCESS) return;
    MPI_Error_string(code, cause, &length);
    if (peer < 0) fail(self, "rank %d could not %s: %s", self->rank, action, cause);
    else fail(self, "rank %d could not %s rank %d: %s", self->rank, action, peer, cause);
}

// Whether this rank has failed, or has a notice that another has.
static int has_failed(channel *self) {
    int arrived = 0;
    MPI_Status notice;
    if (!*self->failure) MPI_Iprobe(MPI_ANY_SOURCE, NOTICE_TAG, self->comm, &arrived, &notice);
    if (arrived) {
        snprintf(self->failure, sizeof self->failure, "MPI failed on rank %d", notice.MPI_SOURCE);
        MPI_Recv(self->failure, (int)sizeof self->failure, MPI_CHAR, notice.MPI_SOURCE, NOTICE_TAG, self->comm, MPI_STATUS_IGNORE);
    }
    return *self->failure != '\0';
}

// Waits for a request, or until any rank has failed. One request at a time, so that the code is that request's own.
static int await(channel *self, MPI_Request *request, MPI_Status *status) {
    int code, done = 0;
    while ((code = MPI_Test(request, &done, status)) == MPI_SUCCESS && !done && !has_failed(self)) continue;
    return code;
}

// Ends the requests that a failure left. Few MPIs can cancel a send, so those get time to be taken by a peer that
// has had no notice yet. A later peer looks for a notice first, and never asks for them.
static void abandon(MPI_Request *requests, int receives, int count) {
    const double deadline = MPI_Wtime() + GRACE_SECONDS;
    for (int k = 0; k < receives; k++)
        if (requests[k] != MPI_REQUEST_NULL) MPI_Cancel(&requests[k]);
    for (int k = 0; k < count; k++) {
        int done = 0;
        while (MPI_Test(&requests[k], &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done)
            if (k >= receives && MPI_Wtime() > deadline) break;
        if (requests[k] != MPI_REQUEST_NULL) MPI_Request_free(&requests[k]);
    }
}

// The bytes of a message that go in the round which starts at byte `done`.
static int piece(const cslr_message *message, size_t done) {
    size_t left = message->bytes > done ? message->bytes - done : 0;
    return (int)(left < CSLR_MPI_PIECE ? left : CSLR_MPI_PIECE);
}

// Each round moves the next piece of every message that has one. Both ends know the length, so their rounds match.
static const char *exchange(void *context, const cslr_message *sends, size_t send_count, const void *outgoing,
                            const cslr_message *receives, size_t receive_count, void *incoming) {
    channel *self = context;
    const int first_send = (int)receive_count, count = first_send + (int)send_count;
    const char *problem = unavailable();
    if (problem) return problem;
    for (size_t done = 0, more = 1; more && !has_failed(self); done += CSLR_MPI_PIECE) {
        more = 0;
        for (int k = 0; k < count; k++) {
            const cslr_message *m = k < first_send ? &receives[k] : &sends[k - first_send];
            const int bytes = piece(m, done), peer = (int)m->rank;
            MPI_Request request;
            self->requests[k] = MPI_REQUEST_NULL;
            if (!bytes || *self->failure) continue;
            int code = k < first_send
                ? MPI_Irecv((char *)incoming + m->offset + done, bytes, MPI_BYTE, peer, DATA_TAG, self->comm, &request)
                : MPI_Isend((const char *)outgoing + m->offset + done, bytes, MPI_BYTE, peer, DATA_TAG, self->comm, &request);
            check(self, code, k < first_send ? "receive from" : "send to", peer);
            if (code == MPI_SUCCESS) self->requests[k] = request;
            more |= piece(m, done + CSLR_MPI_PIECE) > 0;
        }
        for (int k = 0; k < count && !*self->failure; k++) {
            const cslr_message *m = k < first_send ? &receives[k] : &sends[k - first_send];
            MPI_Status status;
            int arrived;
            check(self, await(self, &self->requests[k], &status), k < first_send ? "receive from" : "send to", (int)m->rank);
            if (k >= first_send || *self->failure) continue;
            MPI_Get_count(&status, MPI_BYTE, &arrived);
            if (arrived != piece(m, done))
                fail(self, "rank %d got %d bytes from rank %d, but needs %d", self->rank, arrived, (int)m->rank, piece(m, done));
        }
        if (*self->failure) abandon(self->requests, first_send, count);
    }
    return *self->failure ? self->failure : NULL;
}

static const char *reduce(void *context, int32_t operation, int64_t *values, size_t count) {
    channel *self = context;
    MPI_Op op = operation == CSLR_REDUCE_MAX ? MPI_MAX : MPI_SUM;
    const char *problem = unavailable();
    if (problem) return problem;
    for (size_t done = 0; done < count && !*self->failure; done += MOST_VALUES) {
        const size_t length = count - done < MOST_VALUES ? count - done : MOST_VALUES;
        MPI_Request request;
        memcpy(self->values, values + done, length * sizeof *values);
        int code = MPI_Iallreduce(MPI_IN_PLACE, self->values, (int)length, MPI_INT64_T, op, self->comm, &request);
        check(self, code == MPI_SUCCESS ? await(self, &request, MPI_STATUS_IGNORE) : code, "take part in a reduction", -1);
        if (!*self->failure) memcpy(values + done, self->values, length * sizeof *values);
    }
    return *self->failure ? self->failure : NULL;
}

static void free_channel(channel *self) {
    if (self) free(self->requests);
    free(self);
}

static void release(void *context) {
    channel *self = context;
    // After a failure, MPI may still be using the communicator, the notice and the values.
    if (*self->failure) return;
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
        self->rank = rank;
        self->ranks = ranks;
        self->requests = calloc(2 * (size_t)ranks, sizeof *self->requests);
    }
    int ready = self && self->requests;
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
        if (level < MPI_THREAD_FUNNELED && result.rank == 0)
            cslr_warn("config.threads is above 1, but MPI was started for one thread. Only the calling thread uses MPI, "
                      "so cslr goes on. If MPI misbehaves, start it with MPI_Init_thread and MPI_THREAD_FUNNELED");
    }
    result.refusal = problem;
    return result;
}

int32_t cslr_mpi_init(const cslr_config *config, const cslr_block *blocks, int32_t block_count, MPI_Comm comm,
                      cslr_solver **solver) {
    cslr_exchange callbacks = exchange_on(comm, config);
    return cslr_init_blocks(config, blocks, block_count, &callbacks, solver);
}

// The communicator that a Fortran handle stands for. The standard ABI of MPI 5 has no MPI_Comm_f2c.
static MPI_Comm from_fortran(int comm) {
#if defined(MPI_ABI_VERSION) && MPI_ABI_VERSION >= 1
    return MPI_Comm_fromint(comm);
#else
    return MPI_Comm_f2c((MPI_Fint)comm);
#endif
}

// For the Fortran module alone.
void cslr_mpi_fortran_exchange(int comm, const cslr_config *config, cslr_exchange *result);
void cslr_mpi_fortran_exchange(int comm, const cslr_config *config, cslr_exchange *result) {
    *result = exchange_on(unavailable() ? MPI_COMM_NULL : from_fortran(comm), config);
}
