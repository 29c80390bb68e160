! cslr on the host's OpenMP threads. Link cslr::openmp, built with the host's own compiler.
!
! It does not call the layer for C, whose compiler may have another OpenMP library.
module cslr_openmp
  use, intrinsic :: iso_c_binding, only: c_ptr
  use cslr, only: cslr_solver, cslr_work
  ! Only with the compiler's flag for OpenMP does this file compile.
  !$ use omp_lib, only: omp_get_max_threads
  implicit none
  private
  public :: cslr_use_openmp

contains

  ! lend_threads with omp_get_max_threads() threads: each later call of the solver is one parallel region.
  ! Call it again if the host raises that number. Not collective.
  subroutine cslr_use_openmp(solver, stat, errmsg)
    type(cslr_solver), intent(inout) :: solver
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call solver%lend_threads(int(omp_get_max_threads()), run_on_team, stat, errmsg)
  end subroutine

  recursive subroutine run_on_team(work, job)
    procedure(cslr_work) :: work
    type(c_ptr), intent(in) :: job
    !$omp parallel
    call work(job)
    !$omp end parallel
  end subroutine

end module cslr_openmp
