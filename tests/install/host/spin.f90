module spin
  use, intrinsic :: iso_fortran_env, only: real64
  use cslr
  implicit none
  private
  public :: spin_and_check
  integer, parameter, public :: n = 16

contains

  !> Turns a smooth field a quarter of the way round the polar axis, checks that it got there, and ends the solver.
  subroutine spin_and_check(solver)
    type(cslr_solver), intent(inout) :: solver
    real(real64), parameter :: degree = acos(-1.0_real64) / 180, radius = 6.371e6_real64
    real(real64), allocatable :: longitude(:, :, :), latitude(:, :, :), east(:, :, :, :), q(:, :, :, :, :)
    real(real64) :: error
    integer :: step

    call solver%wind_points(longitude, latitude)
    allocate (east, source=spread(radius * degree * cos(latitude * degree), 4, 1))
    call solver%centres(longitude, latitude)
    allocate (q(n, n, size(latitude, 3), 1, 1))
    q(:, :, :, 1, 1) = 2 + cos(latitude * degree) * cos(longitude * degree)
    do step = 1, 18
      call solver%advect_density(5.0_real64, east, 0 * east, q)
    end do
    call solver%finalize()

    error = maxval(abs(q(:, :, :, 1, 1) - (2 + cos(latitude * degree) * sin(longitude * degree))))
    print '(a, es8.1)', "largest error", error
    if (.not. error < 0.05_real64) error stop "the field is not where it should be"
  end subroutine spin_and_check

end module spin
