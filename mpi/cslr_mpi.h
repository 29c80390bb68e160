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
// The solver talks on its own duplicate of comm, which cslr_finalize frees. Failures of MPI come back as
// CSLR_ERROR_EXCHANGE. Only the calling thread uses MPI, so MPI_THREAD_FUNNELED is enough for
// config->threads > 1.
int32_t cslr_mpi_init(const cslr_config *config, const cslr_block *blocks, int32_t block_count, MPI_Comm comm,
                      cslr_solver **solver);

#ifdef __cplusplus
}
#endif

#endif
