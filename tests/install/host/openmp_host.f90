!> The least of Fortran hosts with OpenMP.
program threaded_host
  use cslr
  use cslr_openmp
  use spin, only: n, spin_and_check
  implicit none
  type(cslr_solver) :: solver

  call solver%init(cslr_config(n=n))
  call cslr_use_openmp(solver)
  call spin_and_check(solver)
end program threaded_host
