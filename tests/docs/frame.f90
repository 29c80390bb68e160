! What a few statements of Fortran in the docs may take for granted. They may declare these names again.
module frame
  use, intrinsic :: iso_fortran_env, only: int64, real32, real64
  use cslr
  use cslr_mpi
  use cslr_openmp
  implicit none

  type(cslr_config) :: config
  type(cslr_solver) :: solver
  real(real64), allocatable, dimension(:, :, :, :) :: air, air_to, flux_i, flux_j, flux_k, east, north
  real(real64), allocatable, dimension(:, :, :, :, :) :: q, sensitivity, lattice
  real(real64), allocatable :: moments(:), longitude(:, :, :), latitude(:, :, :)
  real(real64) :: dt
  integer :: n, levels, tracers, step, steps, stat, comm, unit
  integer :: tile, is, ie, js, je, isd, ied, jsd, jed, npx, npz, nq
  character(500) :: errmsg

contains

  subroutine statements()
    block
      include "block"
    end block
  end subroutine statements

end module frame
