! Two uses of a step that a host cannot add from outside: tags that keep adding up to their total, and the budget of a
! region. The winds turn about a tilted axis. It stops with an error if either is off by more than round-off.
program tags_and_budget
  use, intrinsic :: iso_fortran_env, only: real64
  use cslr
  implicit none
  integer, parameter :: n = 24, steps = 24, total = 1, tags(2) = [2, 3]
  ! The region is these cells of panel 2. The run ends while the plume is passing through it.
  integer, parameter :: panel = 2, is = 5, ie = 14, js = 8, je = 20
  real(real64), parameter :: radian = atan(1.0_real64) / 45, dt = 7200, speed = 40
  real(real64) :: air(n, n, 6, 1), flux_i(n + 1, n, 6, 1), flux_j(n, n + 1, 6, 1), q(n, n, 6, 1, 3)
  real(real64) :: tracer_flux_i(n + 1, n, 6, 1, 3), tracer_flux_j(n, n + 1, 6, 1, 3)
  real(real64), dimension(2 * n + 1, 2 * n + 1, 6, 1) :: east, north
  real(real64), allocatable, dimension(:, :, :) :: longitude, latitude, area
  real(real64) :: first_mass, inflow, gap
  type(cslr_solver) :: solver
  integer :: step

  call solver%init(cslr_config(n=n, tracers=3, scheme=CSLR_SCHEME_MONOTONE7))
  call solver%set_family(total, tags)

  call solver%wind_points(longitude, latitude)
  east(:, :, :, 1) = speed * (0.8 * cos(radian * latitude) + 0.6 * sin(radian * latitude) * cos(radian * longitude))
  north(:, :, :, 1) = -speed * 0.6 * sin(radian * longitude)
  call solver%areas(area)
  air(:, :, :, 1) = area

  ! A plume on a background. One tag is all that starts in the north, and the other the rest.
  call solver%centres(longitude, latitude)
  q(:, :, :, 1, total) = merge(5, 1, abs(longitude - 30) < 20 .and. abs(latitude) < 25)
  q(:, :, :, 1, tags(1)) = merge(q(:, :, :, 1, total), 0.0_real64, latitude > 0)
  q(:, :, :, 1, tags(2)) = q(:, :, :, 1, total) - q(:, :, :, 1, tags(1))

  first_mass = mass_in_region()
  inflow = 0
  do step = 1, steps
    call solver%mass_fluxes(dt, east, north, air, flux_i, flux_j)
    call solver%advect(air, flux_i, flux_j, q, tracer_flux_i=tracer_flux_i, tracer_flux_j=tracer_flux_j)
    inflow = inflow + sum(tracer_flux_i(is, js:je, panel, :, total) - tracer_flux_i(ie + 1, js:je, panel, :, total)) &
      + sum(tracer_flux_j(is:ie, js, panel, :, total) - tracer_flux_j(is:ie, je + 1, panel, :, total))
  end do
  call solver%finalize()

  gap = maxval(abs(sum(q(:, :, :, :, tags), dim=5) - q(:, :, :, :, total)))
  print '(a, es9.2)', 'The tags differ from their total by at most', gap
  print '(a, 2es23.15)', 'The gain of the region, and its net inflow:', mass_in_region() - first_mass, inflow
  if (.not. gap < 1e-13) error stop 'the tags do not add up'
  if (.not. abs(mass_in_region() - first_mass - inflow) < 1e-12 * abs(inflow)) error stop 'the budget does not close'

contains

  real(real64) function mass_in_region()
    mass_in_region = sum(air(is:ie, js:je, panel, :) * q(is:ie, js:je, panel, :, total))
  end function

end program
