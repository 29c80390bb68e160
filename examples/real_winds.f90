!> A Fortran host that has only winds. It carries eight tracers on January's winds at 200 hPa for ten
!> days, writes them to NetCDF, and fails unless mass, uniformity, bounds and a linear relation all hold.
!>
!>     real_winds WINDS_FOLDER OUTPUT_FILE
program real_winds
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use cslr
  use cube_file, only: write_cube_file
  use january_winds, only: plume, read_wind
  implicit none

  integer, parameter :: n = 48, days = 10, steps_per_day = 18, tracers = 8
  real(real64), parameter :: dt = 86400.0_real64 / steps_per_day

  integer, parameter :: plumes = 1, asia = 2, amazon = 3, australia = 4, origin = 5, sharp = 6, related = 7, uniform = 8
  character(*), parameter :: names(tracers) = &
    [character(9) :: "plumes", "asia", "amazon", "australia", "origin", "sharp", "related", "uniform"]
  real(real64), parameter :: lower(tracers) = [0, 0, 0, 0, -1, 0, 2, 0], upper(tracers) = [1, 1, 1, 1, 1, 1, 5, 1]
  real(real64), parameter :: background = 0.7_real64

  type(cslr_solver) :: solver
  type(cslr_step) :: report
  type(cslr_summary), allocatable :: first(:), now(:)
  real(real64), allocatable :: air(:, :, :, :), flux_i(:, :, :, :), flux_j(:, :, :, :), q(:, :, :, :, :), moments(:)
  real(real64), allocatable :: east(:, :, :, :), north(:, :, :, :), daily(:, :, :, :, :)
  real(real64) :: drift(tracers) = 0, uniform_error = 0, relation_error = 0, courant = 0, scale(tracers)
  integer(int64) :: started, ended, rate, ticks = 0
  logical :: bounded = .true.
  character(4096) :: folder, output
  integer :: step, t

  if (command_argument_count() /= 2) error stop "usage: real_winds WINDS_FOLDER OUTPUT_FILE"
  call get_command_argument(1, folder)
  call get_command_argument(2, output)

  call solver%init(cslr_config(n=n, levels=1, tracers=tracers))
  do t = 1, tracers
    call solver%set_bounds(t, lower(t), upper(t))
  end do
  allocate (air(n, n, 6, 1), flux_i(n + 1, n, 6, 1), flux_j(n, n + 1, 6, 1), q(n, n, 6, 1, tracers))
  allocate (moments(solver%moments_len()), daily(n, n, 6, tracers, 0:days))
  call set_up()
  call solver%init_moments(air, q, moments)

  call solver%summarise(air, q, first)
  scale = [(sum(air * abs(q(:, :, :, :, t))), t=1, tracers)]  ! a signed tracer's mass may be zero
  daily(:, :, :, :, 0) = q(:, :, :, 1, :)
  do step = 1, days * steps_per_day
    ! A dynamical core has its own fluxes, and skips this call.
    call solver%mass_fluxes(dt, east, north, air, flux_i, flux_j)

    call system_clock(started, rate)
    call solver%advect(air, flux_i, flux_j, q, moments)
    call system_clock(ended)

    ticks = ticks + ended - started
    call watch()
    if (mod(step, steps_per_day) == 0) daily(:, :, :, :, step / steps_per_day) = q(:, :, :, 1, :)
  end do

  call write_cube_file(trim(output), solver, names, [(real(t, real64), t=0, days)], daily)
  call solver%finalize()
  call conclude()

contains

  subroutine set_up()
    real(real64), allocatable :: longitude(:, :, :), latitude(:, :, :), area(:, :, :)

    call solver%wind_points(longitude, latitude)
    east = spread(read_wind(trim(folder), "uwnd", longitude, latitude), 4, 1)
    north = spread(read_wind(trim(folder), "vwnd", longitude, latitude), 4, 1)

    call solver%areas(area)
    air(:, :, :, 1) = 1000 * area  ! kg, in a layer about 100 hPa deep

    call solver%centres(longitude, latitude)
    q(:, :, :, 1, asia) = plume(longitude, latitude, 115, 35)
    q(:, :, :, 1, amazon) = plume(longitude, latitude, -60, -5)
    q(:, :, :, 1, australia) = plume(longitude, latitude, 145, -35)
    q(:, :, :, :, plumes) = sum(q(:, :, :, :, asia:australia), 5)
    q(:, :, :, 1, origin) = latitude / 90  ! the latitude that the air came from
    q(:, :, :, 1, sharp) = merge(1, 0, abs(latitude) < 60 .and. modulo(longitude, 90.0_real64) < 45)
    q(:, :, :, :, related) = 2 + 3 * q(:, :, :, :, sharp)
    q(:, :, :, :, uniform) = background
  end subroutine set_up

  !> Keeps the worst of each figure over all steps.
  subroutine watch()
    call solver%last_step(report)
    call solver%summarise(air, q, now)
    courant = max(courant, report%courant)
    drift = max(drift, abs(now%mass - first%mass) / scale)
    bounded = bounded .and. all(now%min >= lower .and. now%max <= upper)
    uniform_error = max(uniform_error, maxval(abs(q(:, :, :, :, uniform) / background - 1)))
    relation_error = max(relation_error, maxval(abs(q(:, :, :, :, related) - (2 + 3 * q(:, :, :, :, sharp)))))
  end subroutine watch

  subroutine conclude()
    real(real64) :: seconds

    seconds = real(ticks, real64) / rate
    print '(3(a, i0), a, f0.2)', "N = ", n, ", ", days, " days in ", days * steps_per_day, " steps, Courant number up to ", courant
    print '(/, a, t11, 3a12, a14)', "tracer", "mass drift", "least", "greatest", "bounds"
    do t = 1, tracers
      print '(a, t11, es12.1, 2f12.6, 6x, "[", i2, ",", i2, " ]")', &
        names(t), drift(t), now(t)%min, now(t)%max, nint(lower(t)), nint(upper(t))
    end do
    print '(/, a, t28, es8.1)', "uniform tracer's error", uniform_error
    print '(a, t28, es8.1)', "linear relation's error", relation_error
    print '(a, t29, a)', "always within bounds", trim(merge("yes", "no ", bounded))
    print '(a, t29, f0.2, a, f0.1, a)', "speed, one thread", 1e3 * seconds / (days * steps_per_day), " ms a step, ", &
      1e9 * seconds / (days * steps_per_day) / size(q), " ns a cell and tracer"
    print '(/, 2a)', "Results: ", trim(output)

    if (.not. all(drift <= 1e-13_real64)) error stop "a tracer's mass drifted by more than 1e-13"
    if (.not. uniform_error <= 1e-13_real64) error stop "the uniform tracer strayed by more than 1e-13"
    if (.not. relation_error <= 1e-9_real64) error stop "the linear relation broke by more than 1e-9"
    if (.not. bounded) error stop "a tracer left its bounds"
  end subroutine conclude

end program real_winds
