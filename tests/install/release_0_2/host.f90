! Turns a smooth field a quarter of the way round the polar axis, with each array call and keyword that release 0.2 added.
program host
  use, intrinsic :: iso_fortran_env, only: real64
  use cslr
  implicit none
  integer, parameter :: n = 16, levels = 3, steps = 18
  real(real64), parameter :: degree = acos(-1.0_real64) / 180, dt = 90.0_real64 / steps
  type(cslr_solver) :: solver
  type(cslr_balance_report) :: report
  type(cslr_summary), allocatable :: before(:), after(:)
  real(real64), allocatable :: longitude(:, :, :), latitude(:, :, :), area(:, :, :), moments(:)
  real(real64), dimension(2 * n + 1, 2 * n + 1, 6, levels) :: east, north
  real(real64), dimension(n, n, 6, levels) :: air, even, uneven
  real(real64) :: flux_i(n + 1, n, 6, levels), flux_j(n, n + 1, 6, levels), flux_k(n, n, 6, levels + 1), q(n, n, 6, levels, 1)
  character(300) :: message
  integer :: step, k, stat

  call solver%init(cslr_config(n=n, levels=levels, scheme=CSLR_SCHEME_MONOTONE7, radius=1))
  call solver%wind_points(longitude, latitude)
  east = spread(degree * cos(latitude * degree), 4, levels)
  north = 0
  call solver%areas(area)
  call solver%centres(longitude, latitude)
  do k = 1, levels
    even(:, :, :, k) = area
    uneven(:, :, :, k) = area * (1 + (k - 2) / 5.0_real64)
    q(:, :, :, k, 1) = 2 + cos(latitude * degree) * cos(longitude * degree)
  end do
  air = even
  allocate (moments(solver%moments_len()))
  call solver%init_moments(air, q)
  call solver%summarise(air, q, before)
  do step = 1, steps
    call solver%mass_fluxes(dt, east, north, air, flux_i, flux_j)
    call solver%balance(air=air, air_to=uneven, flux_i=flux_i, flux_j=flux_j, flux_k=flux_k)
    call solver%advect_3d(air=air, flux_i=flux_i, flux_j=flux_j, flux_k=flux_k, q=q, moments=moments)
    call solver%remap(air=air, air_to=even, q=q)
  end do
  call solver%summarise(air, q, after)
  call solver%last_balance(report=report)
  if (.not. abs(after(1)%mass / before(1)%mass - 1) < 1e-13_real64) error stop "mass drifted"
  if (.not. (report%correction < 0.05_real64 .and. report%iterations >= 0)) error stop "the fluxes were far from balanced"
  if (.not. all(abs(q(:, :, :, 2, 1) - 2 - cos(latitude * degree) * sin(longitude * degree)) < 0.1_real64)) &
    error stop "the field is not where it should be"

  ! stat and errmsg by their places, right after moments.
  call solver%advect(air, flux_j, flux_i, q, moments, stat, message)
  if (stat /= CSLR_ERROR_SIZE .or. index(message, "flux_i") == 0) error stop "swapped fluxes should be refused"
  flux_k(1, 1, 1, 1) = area(1, 1, 1) / 10
  call solver%advect_3d(air, flux_i, flux_j, flux_k, q, moments, stat, message)
  if (stat /= CSLR_ERROR_FLUX .or. index(message, "flux_k") == 0) error stop "a flux through the top should be refused"
  call solver%finalize()
end program host
