// cslr on an MPI communicator. Link cslr::mpi, built with the host's own MPI.

#ifndef CSLR_MPI_H
#define CSLR_MPI_H

#include <mpi.h>

#include "cslr.h"

#ifdef __cplusplus
extern "C" {
#endif

// cslr_init_blocks over the ranks of comm. Collective.
//
// The solver talks on its own duplicate of comm, which cslr_finalize frees. Only the calling thread uses MPI, so
// MPI_THREAD_FUNNELED is enough for config->threads > 1. After plain MPI_Init, threads work with a warning in the log.
//
// If an MPI call fails on one rank, that rank tells the others. Each returns CSLR_ERROR_EXCHANGE with the
// cause, from this call or its next collective one, and from all later ones: finalize the solver.
// MPI cannot tell the others when a rank has died or is cut off, or when comm cannot be duplicated on one
// rank alone. They then wait until the job is ended, as they do when one rank has a null solver or
// CSLR_ERROR_INTERNAL. So a host that cannot go on after an error should call MPI_Abort.
// MPICH gives errors in arriving messages to the handler of MPI_COMM_WORLD, which by default ends the job.
int32_t cslr_mpi_init(const cslr_config *config, const cslr_block *blocks, int32_t block_count, MPI_Comm comm,
                      cslr_solver **solver);

#ifdef __cplusplus
}
#endif

#endif
