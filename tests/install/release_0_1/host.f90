! Turns a smooth field a quarter of the way round the polar axis, with each array call and keyword of release 0.1.
program host
  use, intrinsic :: iso_fortran_env, only: real32, real64
  use cslr
  implicit none
  integer, parameter :: n = 16, steps = 9
  real(real64), parameter :: degree = acos(-1.0_real64) / 180, dt = 45.0_real64 / steps
  type(cslr_solver) :: solver
  type(cslr_step) :: report
  type(cslr_summary), allocatable :: before(:), after(:)
  real(real64), allocatable :: longitude(:, :, :), latitude(:, :, :), area(:, :, :)
  real(real32), allocatable :: moments(:)
  real(real32), dimension(1, 2 * n + 1, 2 * n + 1, 6) :: east, north
  real(real32) :: air(1, n, n, 6), flux_i(1, n + 1, n, 6), flux_j(1, n, n + 1, 6)
  real(real32) :: q(1, 1, 0:n + 1, 0:n + 1, 6), lattice(1, 1, 2 * n + 1, 2 * n + 1, 6)
  character(300) :: message
  integer :: step, stat

  call solver%init(config=cslr_config(n=n, levels=1, tracers=1, scheme=CSLR_SCHEME_QUARTIC, precision=CSLR_SINGLE, radius=1))
  call solver%set_order(air='kijb', q='tkijb')
  call solver%set_bounds(tracer=1, lower=1.0_real64, upper=3.0_real64)
  call solver%wind_points(longitude=longitude, latitude=latitude)
  east(1, :, :, :) = real(degree * cos(latitude * degree), real32)
  north = 0
  call solver%areas(area=area)
  air(1, :, :, :) = real(area, real32)
  call solver%centres(longitude, latitude)

  associate (inner => q(:, :, 1:n, 1:n, :))
    inner(1, 1, :, :, :) = real(2 + cos(latitude * degree) * cos(longitude * degree), real32)
    allocate (moments(solver%moments_len()))
    call solver%init_moments(air=air, q=inner, moments=moments)
    call solver%get_moments(moments=moments, lattice=lattice)
    call solver%set_moments(lattice=lattice, moments=moments)
    call solver%summarise(air=air, q=inner, summary=before)
    do step = 1, steps
      call solver%mass_fluxes(dt=dt, east=east, north=north, air=air, flux_i=flux_i, flux_j=flux_j)
      call solver%advect(air=air, flux_i=flux_i, flux_j=flux_j, q=inner, moments=moments)
    end do
    call solver%summarise(air, inner, after)
    if (.not. abs(after(1)%mass / before(1)%mass - 1) < 1e-6_real64) error stop "mass drifted"
    do step = 1, steps
      call solver%advect_density(dt=dt, east=east, north=north, q=inner)
    end do
    call solver%last_step(step=report)
    if (report%substeps /= 1) error stop "the step was divided"
    if (.not. all(abs(inner(1, 1, :, :, :) - 2 - cos(latitude * degree) * sin(longitude * degree)) < 0.1_real64)) &
      error stop "the field is not where it should be"
  end associate

  call solver%advect(air, flux_i, flux_j, q, stat=stat, errmsg=message)
  if (stat /= CSLR_ERROR_SIZE .or. index(message, "q has") == 0) error stop "a halo that was not cut off should be refused"
  call solver%finalize()
end program host
