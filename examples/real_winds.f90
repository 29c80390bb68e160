!> An offline model: a Fortran host that has only winds. It carries four tracers in three dimensions on January's winds
!> for 30 days, writes them to NetCDF, and fails unless their mass, their range and the air all hold.
!>
!>     real_winds WINDS_FILE OUTPUT_FILE [N]
program real_winds
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use cslr
  use cube_file, only: write_cube_file
  use january_winds, only: plume, read_wind
  implicit none

  ! Layers of equal mass, from the ground at 1000 hPa to the top. The lowest few are the boundary layer.
  integer, parameter :: levels = 25, boundary = 4, days = 30, days_per_record = 10
  real(real64), parameter :: thickness = 1000.0_real64 / levels, gravity = 9.81_real64, day = 86400

  integer, parameter :: smoke = 1, age = 2, layer = 3, uniform = 4, tracers = 4
  character(*), parameter :: names(tracers) = [character(7) :: "plume", "age", "layer", "uniform"]
  character(*), parameter :: units(tracers) = [character(4) :: "1", "days", "1", "1"]
  real(real64), parameter :: background = 0.7_real64, round_off = 1e-13_real64

  type(cslr_solver) :: solver
  type(cslr_summary), allocatable :: before(:), after(:)
  real(real64), allocatable, dimension(:, :, :, :) :: air, air_to, flux_i, flux_j, flux_k, east, north
  real(real64), allocatable :: q(:, :, :, :, :), source(:, :, :), records(:, :, :, :, :, :)
  real(real64) :: dt, pressure(levels)
  real(real64) :: drift(tracers) = 0, overshoot(tracers) = 0, courant = 0, correction = 0
  integer(int64) :: started, ended, rate, ticks = 0
  character(4096) :: winds, output
  integer :: n = 36, steps_per_day, step, t

  call read_arguments()
  steps_per_day = (n + 1) / 2  ! 80 minutes at N = 36
  dt = day / steps_per_day
  call solver%init(cslr_config(n=n, levels=levels, tracers=tracers, scheme=CSLR_SCHEME_MONOTONE7))
  call set_up()

  do step = 1, days * steps_per_day
    call emit()
    call solver%summarise(air, q, before)
    call system_clock(started, rate)

    ! A dynamical core has its own fluxes, and needs only the third call.
    call solver%mass_fluxes(dt, east, north, air, flux_i, flux_j)
    call solver%balance(air, air_to, flux_i, flux_j, flux_k)
    call solver%advect_3d(air, flux_i, flux_j, flux_k, q)

    call system_clock(ended)
    ticks = ticks + ended - started
    call watch()
    if (mod(step, days_per_record * steps_per_day) == 0) records(:, :, :, :, :, step / (days_per_record * steps_per_day)) = q
  end do

  call write_cube_file(trim(output), solver, names, units, pressure, [(real(t, real64), t=0, days, days_per_record)], records)
  call solver%finalize()
  call conclude()

contains

  subroutine read_arguments()
    character(20) :: text
    integer :: status

    status = 0
    call get_command_argument(1, winds)
    call get_command_argument(2, output)
    call get_command_argument(3, text)
    if (text /= "") read (text, *, iostat=status) n
    if (output == "" .or. status /= 0 .or. command_argument_count() > 3) error stop "usage: real_winds WINDS_FILE OUTPUT_FILE [N]"
  end subroutine read_arguments

  subroutine set_up()
    real(real64), allocatable :: longitude(:, :, :), latitude(:, :, :), area(:, :, :)
    integer :: k

    pressure = [(1000 - (k - 0.5_real64) * thickness, k=1, levels)]
    call solver%wind_points(longitude, latitude)
    east = read_wind(trim(winds), "u", longitude, latitude, pressure)
    north = read_wind(trim(winds), "v", longitude, latitude, pressure)

    ! The winds are steady, so each step should end with the air that the run began with.
    call solver%areas(area)
    air_to = spread(100 * thickness / gravity * area, 4, levels)
    air = air_to
    allocate (flux_i(n + 1, n, 6, levels), flux_j(n, n + 1, 6, levels), flux_k(n, n, 6, levels + 1))

    call solver%centres(longitude, latitude)
    source = plume(longitude, latitude, 115, 35)
    allocate (q(n, n, 6, levels, tracers), source=0.0_real64)
    q(:, :, :, minloc(abs(pressure - 300), 1), layer) = 1
    q(:, :, :, :, uniform) = background
    allocate (records(n, n, 6, levels, tracers, 0:days / days_per_record))
    records(:, :, :, :, :, 0) = q
  end subroutine set_up

  !> The host's physics: smoke from eastern China, and the days since the air left the boundary layer.
  subroutine emit()
    integer :: k

    do k = 1, boundary
      q(:, :, :, k, smoke) = q(:, :, :, k, smoke) + source * dt / day
    end do
    q(:, :, :, boundary + 1:, age) = q(:, :, :, boundary + 1:, age) + dt / day
    q(:, :, :, :boundary, age) = 0
  end subroutine emit

  !> Adds up what transport did to each tracer's mass, and keeps the worst of the other figures.
  subroutine watch()
    type(cslr_step) :: report
    type(cslr_balance_report) :: balance

    call solver%summarise(air, q, after)
    call solver%last_step(report)
    call solver%last_balance(balance)
    drift = drift + (after%mass - before%mass) / before%mass
    overshoot = max(overshoot, max(after%max - before%max, before%min - after%min) / before%max)
    courant = max(courant, report%courant)
    correction = max(correction, balance%correction)
  end subroutine watch

  subroutine conclude()
    real(real64) :: uniform_error, air_error

    uniform_error = maxval(abs(q(:, :, :, :, uniform) / background - 1))
    air_error = maxval(abs(air / air_to - 1))
    print '(4(a, i0), a, f0.2)', "N = ", n, ", ", levels, " levels, ", days, " days in ", days * steps_per_day, &
      " steps, Courant number up to ", courant
    print '(/, a, t11, 4a13)', "tracer", "mass drift", "new extrema", "least", "greatest"
    print '(a, t11, 2es13.1, 2f13.6)', (names(t), drift(t), overshoot(t), after(t)%min, after(t)%max, t=1, tracers)
    print '(/, a, t32, es8.1)', "uniform tracer's error", uniform_error
    print '(a, t32, es8.1)', "air's change", air_error
    print '(a, t33, f0.1, a)', "correction of the fluxes", 100 * correction, "%"
    print '(a, t33, f0.1, a)', "the three calls, one thread", 1e3_real64 * real(ticks, real64) / real(rate, real64) / (step - 1), &
      " ms a step"
    print '(/, 2a)', "Results: ", trim(output)

    if (.not. all(abs(drift) <= round_off)) error stop "a tracer's mass drifted by more than 1e-13"
    if (.not. uniform_error <= round_off) error stop "the uniform tracer strayed by more than 1e-13"
    if (.not. all(overshoot <= round_off .and. after%min >= 0)) error stop "a tracer gained a new extremum"
    if (.not. air_error <= 1e-8_real64) error stop "the air strayed by more than 1e-8"
  end subroutine conclude

end program real_winds
