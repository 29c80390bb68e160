// MPICH spins while it waits, so with more ranks than cores each wait costs whole time slices.
// These stand in for its calls that wait, and give the core up. Open MPI does that by itself.

#include <mpi.h>
#include <sched.h>

#ifdef MPICH
int MPI_Test(MPI_Request *request, int *done, MPI_Status *status) {
    int code = PMPI_Test(request, done, status);
    if (code == MPI_SUCCESS && !*done) sched_yield();
    return code;
}

static int finish(int code, MPI_Request *request) {
    for (int done = 0; code == MPI_SUCCESS && !done;) code = MPI_Test(request, &done, MPI_STATUS_IGNORE);
    return code;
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
