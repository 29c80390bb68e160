! The host's own threads, by cslr_use_openmp and by a team of its own making.
module counted_team
  use, intrinsic :: iso_c_binding, only: c_ptr
  use cslr, only: cslr_work
  implicit none
  integer :: entries = 0
contains
  subroutine run_on_two(work, job)
    procedure(cslr_work) :: work
    type(c_ptr), intent(in) :: job
    !$omp parallel num_threads(2) reduction(+:entries)
    call work(job)
    entries = entries + 1
    !$omp end parallel
  end subroutine
end module

program openmp
  use omp_lib, only: omp_set_dynamic, omp_set_num_threads
  use cslr
  use cslr_openmp
  use counted_team
  use test_host
  implicit none
  type(host) :: alone, h
  type(cslr_summary), allocatable :: expected(:), summary(:)

  call omp_set_dynamic(.false.)
  call omp_set_num_threads(3)
  call cslr_use_openmp(h%solver, stat, message)
  call refused(CSLR_ERROR_ARGUMENT, 'solver is null')
  call alone%start(cslr_config())
  call h%start(cslr_config(threads=2))
  call cslr_use_openmp(h%solver)
  call h%exercise(summary)
  call compare("OpenMP's threads")

  !$omp parallel
  !$omp single
  call h%exercise(summary)
  !$omp end single
  !$omp end parallel
  call compare('a call from inside a parallel region')

  call h%solver%lend_threads(0, run_on_two, stat, message)
  call refused(CSLR_ERROR_SIZE, 'threads is 0')
  call h%solver%lend_threads(threads=2, team=run_on_two)
  call h%solver%summarise(h%air, h%q, summary)
  call check(entries == 2, 'a call is one parallel region')
  call h%exercise(summary)
  call compare("a team of the host's making")
  call h%solver%finalize()
  call alone%solver%finalize()

contains

  subroutine compare(what)
    character(*), intent(in) :: what
    call alone%exercise(expected)
    call check(all(same(h%q, alone%q)) .and. same_summary(summary, expected), what)
  end subroutine

end program
