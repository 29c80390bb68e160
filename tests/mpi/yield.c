// MPICH spins while it waits, so with more ranks than cores each wait costs whole time slices.
// These stand in for its blocking calls, and give the core up. Open MPI does that by itself.

#include <mpi.h>
#include <sched.h>

#ifdef MPICH
int MPI_Waitall(int count, MPI_Request requests[], MPI_Status statuses[]) {
    int code, done = 0;
    while ((code = MPI_Testall(count, requests, &done, statuses)) == MPI_SUCCESS && !done) sched_yield();
    return code;
}

static int finish(int code, MPI_Request *request) {
    MPI_Status status;
    return code == MPI_SUCCESS ? MPI_Waitall(1, request, &status) : code;
}

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
    MPI_Request request;
    return finish(MPI_Iallreduce(in, out, count, type, op, comm, &request), &request);
}

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *copy) {
    MPI_Request request;
    return finish(MPI_Comm_idup(comm, copy, &request), &request);
}
#endif
