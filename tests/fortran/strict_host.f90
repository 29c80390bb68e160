! A host built with floating-point traps and OpenMP. Each of its threads runs a solver with threads of its own.
program strict_host
  use, intrinsic :: ieee_arithmetic
  use cslr
  use test_host
  implicit none
  integer, parameter :: schemes(2) = [CSLR_SCHEME_CSLR1M, CSLR_SCHEME_QUARTIC]
  type(host) :: hosts(3)
  integer :: s, threads

  do s = 1, size(schemes)
    !$omp parallel do num_threads(3)
    do threads = 1, 3
      call run(hosts(threads), cslr_config(scheme=schemes(s), threads=threads))
    end do
    do threads = 2, 3
      call check(all(same(hosts(threads)%q, hosts(1)%q)), 'the same bits on any thread count')
    end do
  end do

contains

  subroutine run(h, options)
    type(host), intent(out) :: h
    type(cslr_config), intent(in) :: options
    type(cslr_summary), allocatable :: summary(:)
    logical :: before(size(ieee_all)), after(size(ieee_all))
    integer :: stat
    call h%start(options)
    h%q(:, :, :, :, 3) = 0
    h%q(2, 2, 2, :, 3) = tiny(1.0_wp)
    call ieee_get_halting_mode(ieee_all, before)
    call h%exercise(summary)
    h%air(1, 1, 1, 1) = ieee_value(1.0_wp, ieee_quiet_nan)
    call h%solver%advect(h%air, h%flux_i, h%flux_j, h%q, h%moments, stat)
    call check(stat == CSLR_ERROR_NOT_FINITE, 'NaN is refused, not trapped')
    call ieee_get_halting_mode(ieee_all, after)
    call check(all(before .eqv. after), 'the traps are as they were')
    call h%solver%finalize()
  end subroutine

end program
