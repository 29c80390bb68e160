!> The least of Fortran hosts on MPI: two ranks with three panels each.
program ranks_host
  use mpi_f08
  use cslr
  use cslr_mpi
  use spin, only: n, spin_and_check
  implicit none
  type(cslr_solver) :: solver
  integer :: rank, b

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call cslr_mpi_init(solver, cslr_config(n=n), [(cslr_block(3 * rank + b, 1, 1, n, n), b=1, 3)], MPI_COMM_WORLD)
  call spin_and_check(solver)
  call MPI_Finalize()
end program ranks_host
