!> The least of Fortran hosts.
program host
  use cslr
  use spin, only: n, spin_and_check
  implicit none
  type(cslr_solver) :: solver

  call solver%init(cslr_config(n=n))
  call spin_and_check(solver)
end program host
