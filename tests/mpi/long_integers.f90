! A host whose default integer has eight bytes, on an MPI whose own has four. The modules are compiled with it.
program long_integers
  use, intrinsic :: iso_fortran_env, only: int32
  use mpi_f08
  use cslr
  use cslr_mpi
  use spin, only: n, spin_and_check
  implicit none
  type(cslr_solver) :: solver
  type(cslr_block) :: blocks(3)
  integer(int32) :: rank
  integer :: comm, b, stat

  if (storage_size(comm) /= 64) error stop 'the default integer should have eight bytes'
  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  blocks = [(cslr_block(int(3 * rank + b, int32), 1, 1, n, n), b=1, 3)]
  comm = MPI_COMM_WORLD%MPI_VAL

  call cslr_mpi_init(solver, cslr_config(n=n), blocks(:2), comm, stat)
  if (stat /= CSLR_ERROR_BLOCKS) error stop 'a gap should be refused'
  call cslr_mpi_init(solver, cslr_config(n=n), blocks, comm)
  call spin_and_check(solver)
  call cslr_mpi_init(solver, cslr_config(n=n), blocks, MPI_COMM_WORLD%MPI_VAL)
  call spin_and_check(solver)
  call cslr_mpi_init(solver, cslr_config(n=n), blocks, MPI_COMM_WORLD)
  call spin_and_check(solver)
  call MPI_Finalize()
end program
