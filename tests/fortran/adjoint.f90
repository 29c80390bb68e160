! The adjoint calls are the transposes of the forward ones: y . (M x) = (M' y) . x, for noise x and y.
program adjoint
  use cslr
  use test_host
  implicit none

  call on_the_sphere()
  call on_an_open_plane(upright=.false.)
  call on_an_open_plane(upright=.true.)
  call other_schemes_are_refused()

contains

  subroutine check_products(forward, backward, norms, what)
    real(dp), intent(in) :: forward, backward, norms
    character(*), intent(in) :: what
    call check(abs(forward - backward) < merge(1e-13_dp, 1e-6_dp, wp == dp) * norms, what)
  end subroutine

  ! A horizontal step, one in three dimensions and a remap, and then their adjoints in reverse.
  subroutine on_the_sphere()
    type(host) :: h
    real(wp), dimension(n, n, 6, levels, tracers) :: x, y, back
    real(wp) :: air(n, n, 6, levels, 3)
    call h%start(cslr_config(scheme=CSLR_SCHEME_LINEAR7, threads=2))
    call h%solver%mass_fluxes(1.0_dp, h%east, h%north, h%air, h%flux_i, h%flux_j)
    call h%solver%balance(h%air, h%air_to, h%flux_i, h%flux_j, h%flux_k)
    call random_number(x)
    call random_number(y)
    x = x - 0.5
    y = y - 0.5
    h%q = x
    air(:, :, :, :, 1) = h%air
    call h%solver%advect_3d(h%air, h%flux_i, h%flux_j, h%flux_k, h%q)
    air(:, :, :, :, 2) = h%air
    call h%solver%advect(h%air, h%flux_i, h%flux_j, h%q)
    air(:, :, :, :, 3) = h%air
    call h%solver%remap(h%air, air(:, :, :, levels:1:-1, 3), h%q)

    back = y
    call h%solver%remap_adjoint(air=air(:, :, :, :, 3), air_to=air(:, :, :, levels:1:-1, 3), sensitivity=back)
    call h%solver%advect_adjoint(air(:, :, :, :, 2), h%flux_i, h%flux_j, sensitivity=back)
    call h%solver%advect_3d_adjoint(air(:, :, :, :, 1), h%flux_i, h%flux_j, h%flux_k, back, stat, message)
    call check(stat == CSLR_OK, message)
    call check_products(sum(real(y, dp) * h%q), sum(real(back, dp) * x), real(norm2(x) * norm2(y), dp), 'on the sphere')

    call h%solver%advect_adjoint(h%air, h%flux_i, h%flux_j, back(:, :, :, :, :2), stat, message)
    call refused(CSLR_ERROR_SIZE, 'sensitivity has')
    call h%solver%remap_adjoint(back(:, :, :, :, 1), h%air, back, stat, message)
    call refused(CSLR_ERROR_ARGUMENT, 'sensitivity overlaps air')
    call h%solver%finalize()
  end subroutine

  ! Air enters through two sides, and the top if upright. The arrays have their tracers first, and no block dimension.
  subroutine on_an_open_plane(upright)
    logical, intent(in) :: upright
    integer, parameter :: ni = 9, nj = 5, nk = 3
    real(wp) :: air(ni, nj, nk), flux_i(ni + 1, nj, nk), flux_j(ni, nj + 1, nk), flux_k(ni, nj, nk + 1)
    real(wp), dimension(2, ni, nj, nk) :: x, y, q, back
    real(wp) :: outside_i(2, 2, nj, nk), outside_j(2, ni, 2, nk), outside_k(2, ni, nj, 2)
    real(wp) :: to_i(2, 2, nj, nk), to_j(2, ni, 2, nk), to_k(2, ni, nj, 2)
    type(cslr_solver) :: solver
    call solver%init(cslr_config(n=ni, n_j=nj, levels=nk, tracers=2, domain=CSLR_DOMAIN_PLANE, scheme=CSLR_SCHEME_LINEAR7, &
      precision=merge(CSLR_DOUBLE, CSLR_SINGLE, wp == dp)))
    call solver%set_order(air='ijk', q='tijk')
    air = 1
    flux_i = 1.25
    flux_j = -0.5
    flux_k = 0.25
    call random_number(x)
    call random_number(y)
    call random_number(outside_i)
    call random_number(outside_j)
    call random_number(outside_k)
    q = x
    back = y
    to_i = 99
    to_j = 99
    to_k = merge(99, 0, upright)
    if (upright) then
      call solver%advect_3d_adjoint(air, flux_i, flux_j, flux_k, back, outside_i=to_i, outside_j=to_j, outside_k=to_k)
      call solver%advect_3d(air, flux_i, flux_j, flux_k, q, outside_i=outside_i, outside_j=outside_j, outside_k=outside_k)
    else
      call solver%advect_adjoint(air, flux_i, flux_j, back, outside_i=to_i, outside_j=to_j)
      call solver%advect(air, flux_i, flux_j, q, outside_i=outside_i, outside_j=outside_j)
    end if
    call check_products(sum(real(y, dp) * q), sum(real(back, dp) * x) + sum(real(to_i, dp) * outside_i) &
      + sum(real(to_j, dp) * outside_j) + sum(real(to_k, dp) * outside_k), real(norm2(x) * norm2(y), dp), 'on a plane')
    call solver%finalize()
  end subroutine

  subroutine other_schemes_are_refused()
    type(host) :: h
    call h%start(cslr_config(scheme=CSLR_SCHEME_MONOTONE7))
    call h%solver%advect_adjoint(h%air, h%flux_i, h%flux_j, h%q, stat, message)
    call refused(CSLR_ERROR_ARGUMENT, 'LINEAR7')
    call h%solver%advect_3d_adjoint(h%air, h%flux_i, h%flux_j, h%flux_k, h%q, stat, message)
    call refused(CSLR_ERROR_ARGUMENT, 'LINEAR7')
    call h%solver%remap_adjoint(h%air, h%air, h%q, stat, message)
    call refused(CSLR_ERROR_ARGUMENT, 'LINEAR7')
    call h%solver%finalize()
  end subroutine

end program
