! On six ranks: both ways of calling examples/fv3_transport.f90 give the bits of the plain calls on one process.
program fv3_module
  use mpi
  use cslr
  use fv3_transport
  use test_host
  implicit none
  type(host) :: whole
  type(cslr_solver) :: solver
  type(grid_bounds), parameter :: bd = grid_bounds(1, n, 1, n, -2, n + 3, -2, n + 3)
  real(wp) :: area(-2:n + 3, -2:n + 3) = 2, dp1(-2:n + 3, -2:n + 3, levels), q(-2:n + 3, -2:n + 3, levels, tracers)
  real(wp), allocatable :: moments(:)
  integer :: tile, step, ierror

  call MPI_Init(ierror)
  call MPI_Comm_rank(MPI_COMM_WORLD, tile, ierror)
  tile = tile + 1

  call start(CSLR_SCHEME_CSLR1M)
  call transport_init(solver, bd, tile, n + 1, levels, tracers, MPI_COMM_WORLD)
  call whole%solver%init_moments(whole%air, whole%q, whole%moments)
  do step = 1, 2
    call transport_tracers(solver, bd, area, dp1, whole%flux_i(:, :, tile, :), whole%flux_j(:, :, tile, :), q, moments)
    call whole%solver%advect(whole%air, whole%flux_i, whole%flux_j, whole%q, whole%moments)
  end do
  call compare('with moments')
  call solver%finalize()

  call start(CSLR_SCHEME_MONOTONE7)
  do step = 1, 2
    call advect_tracers(q, dp1, whole%flux_i(:, :, tile, :), whole%flux_j(:, :, tile, :), area, tracers, 1, n, 1, n, 3, n + 1, &
      tile, MPI_COMM_WORLD)
    call whole%solver%advect(whole%air, whole%flux_i, whole%flux_j, whole%q)
    call end_transport()  ! the next call starts afresh
  end do
  call compare('without moments')
  call MPI_Finalize(ierror)

contains

  subroutine start(scheme)
    integer, intent(in) :: scheme
    call whole%start(cslr_config(scheme=scheme, panels=CSLR_PANELS_FV3))
    call whole%solver%mass_fluxes(1.0_dp, whole%east, whole%north, whole%air, whole%flux_i, whole%flux_j)
    dp1(1:n, 1:n, :) = whole%air(:, :, tile, :) / 2
    q(1:n, 1:n, :, :) = whole%q(:, :, tile, :, :)
  end subroutine

  subroutine compare(what)
    character(*), intent(in) :: what
    call check(all(same(q(1:n, 1:n, :, :), whole%q(:, :, tile, :, :))), 'q ' // what)
    call check(all(same(2 * dp1(1:n, 1:n, :), whole%air(:, :, tile, :))), 'dp1 ' // what)
    call whole%solver%finalize()
  end subroutine

end program
