! Planes, solid cells, open ends, families and tracer fluxes, through the module's optional arguments.
program domains
  use cslr
  use test_host
  implicit none

  call a_slice_with_a_rock_lets_air_through()
  call moments_are_refused_beside_the_new_arrays()
  call points_count_cells_from_one()

contains

  ! Air enters on the left and through the top. The arrays have their levels first, and no block dimension.
  subroutine a_slice_with_a_rock_lets_air_through()
    integer, parameter :: ni = 5, nk = 3
    real(wp) :: air(nk, ni, 1), flux_i(nk, ni + 1, 1), flux_j(nk, ni, 2), flux_k(nk + 1, ni, 1), q(3, nk, ni, 1)
    real(wp) :: outside_i(3, nk, 2, 1), outside_k(3, 2, ni, 1), across(3, nk, ni + 1, 1), down(3, nk + 1, ni, 1), before
    type(cslr_solver) :: solver
    call solver%init(cslr_config(n=ni, n_j=1, levels=nk, tracers=3, domain=CSLR_DOMAIN_PLANE, periodic=[0, 1], &
      solid_cells=1, scheme=CSLR_SCHEME_MONOTONE7, precision=merge(CSLR_DOUBLE, CSLR_SINGLE, wp == dp)))
    call solver%set_order(air='kij', q='tkij')
    call solver%set_family(4, [1, 2], stat=stat, errmsg=message)
    call refused(CSLR_ERROR_ARGUMENT, 'from 1 to 3 in Fortran')
    call solver%set_family(3, [1, 2], [1.0_dp], stat, message)
    call refused(CSLR_ERROR_SIZE, 'one weight for each member')
    call solver%set_family(3, [1, 2], [1.0_dp, 2.0_dp])

    air = 1
    air(nk, 3, 1) = 0
    flux_i = 0
    flux_i(:2, :, 1) = 1.25
    flux_j = 0
    flux_k = 0
    flux_k(1, 2, 1) = 0.25
    call random_number(q)
    call random_number(outside_i)
    call random_number(outside_k)
    q(3, :, :, :) = q(1, :, :, :) + 2 * q(2, :, :, :)
    outside_i(3, :, :, :) = outside_i(1, :, :, :) + 2 * outside_i(2, :, :, :)
    outside_k(3, :, :, :) = outside_k(1, :, :, :) + 2 * outside_k(2, :, :, :)
    q(:, nk, 3, 1) = -999
    before = sum(air * q(2, :, :, :))

    call solver%advect_3d(air, flux_i, flux_j, flux_k, q, stat=stat, errmsg=message, outside_i=outside_i)
    call refused(CSLR_ERROR_FLUX, 'outside_k')
    call solver%advect_3d(air, flux_i, flux_j, flux_k, q, outside_i=outside_i, outside_k=outside_k, tracer_flux_i=across, &
      tracer_flux_k=down)
    call check(all(same(q(:, nk, 3, 1), -999.0_wp)), 'the rock keeps its values')
    q(:, nk, 3, 1) = 0
    call check(all(abs(q(1, :, :, :) + 2 * q(2, :, :, :) - q(3, :, :, :)) < 20 * epsilon(q)), 'the members add up')
    call check(all(abs(across(:, :2, 1, 1) - 1.25 * outside_i(:, :2, 1, 1)) < 20 * epsilon(q)), 'what comes in at the side')
    call check(all(abs(down(:, 1, 2, 1) - 0.25 * outside_k(:, 1, 2, 1)) < 20 * epsilon(q)), 'what comes in at the top')
    call check(abs(sum(air * q(2, :, :, :)) - before - sum(across(2, :, 1, 1) - across(2, :, ni + 1, 1)) - down(2, 1, 2, 1)) &
      < 100 * epsilon(q), 'the budget')
    call solver%finalize()
  end subroutine

  subroutine moments_are_refused_beside_the_new_arrays()
    type(host) :: h
    real(wp), allocatable :: across(:, :, :, :, :)
    allocate (across(n + 1, n, 6, levels, tracers), source=-1.0_wp)
    call h%start(cslr_config())
    call h%solver%advect(h%air, h%flux_i, h%flux_j, h%q, h%moments, stat, message, tracer_flux_i=across)
    call refused(CSLR_ERROR_ARGUMENT, 'a step with moments')
    call h%solver%finalize()
    ! A scheme that has none ignores the array, as in any step.
    call h%start(cslr_config(scheme=CSLR_SCHEME_LINEAR7))
    call h%solver%mass_fluxes(1.0_dp, h%east, h%north, h%air, h%flux_i, h%flux_j)
    call h%solver%advect(h%air, h%flux_i, h%flux_j, h%q, h%moments, tracer_flux_i=across)
    call check(any(across > 0), 'the fluxes of a scheme with no moments')
    call h%solver%finalize()
  end subroutine

  subroutine points_count_cells_from_one()
    type(cslr_solver) :: solver
    real(dp), allocatable :: longitude(:, :, :), latitude(:, :, :), weights(:, :)
    integer, allocatable :: cells(:, :, :)
    call solver%init(cslr_config(n=n, panels=CSLR_PANELS_FV3))
    call solver%centres(longitude, latitude)
    call solver%locate([0.0_dp, longitude(n, 2, 5)], [0.0_dp, latitude(n, 2, 5)], cells, weights)
    call check(all(abs(weights(:, 1) - 0.25) < 1e-12) .and. all(cells(3, :, 1) == 1), 'the middle of the first panel')
    call check(all(cells(:, maxloc(weights(:, 2), dim=1), 2) == [n, 2, 5]), "a cell's own centre")
    call solver%locate([0.0_dp], [100.0_dp], cells, weights, stat, message)
    call refused(CSLR_ERROR_ARGUMENT, 'latitude 100')
    call solver%finalize()
  end subroutine

end program
