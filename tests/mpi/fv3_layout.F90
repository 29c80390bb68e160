! On six ranks, each with a panel in FV3's arrays: a halo of three and no block dimension.
! It is built once for each kind of communicator and of real.
program fv3_layout
  use MPI_MODULE
  use cslr
  use cslr_mpi
  use test_host
  implicit none
  type(host) :: whole
  type(cslr_solver) :: solver
  type(cslr_summary), allocatable :: summary(:), expected(:)
  real(wp) :: air(n, n, levels), flux_i(n + 1, n, levels), flux_j(n, n + 1, levels)
  real(wp) :: flux_k(n, n, levels + 1), lagrangian(n, n, levels)
  real(wp) :: q(-2:n + 3, -2:n + 3, levels, tracers), lattice(2 * n + 1, 2 * n + 1, levels, tracers)
  real(wp), allocatable :: moments(:)
  real(dp), allocatable :: area(:, :, :)
  integer :: rank, tile, owned, ierror

  call MPI_Init(ierror)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierror)
  tile = rank + 1
  call whole%start(cslr_config(panels=CSLR_PANELS_FV3))

  call cslr_mpi_init(solver, whole%config, [cslr_block(tile, merge(0, 1, tile == 3), 1, n, n)], MPI_COMM_WORLD, stat, message)
  call check(stat == CSLR_ERROR_BLOCKS .and. index(message, 'from 1 in Fortran') > 0, 'an origin of 0 on one rank')
  call cslr_mpi_init(solver, whole%config, [cslr_block(tile, 1, 1, n, n)], MPI_COMM_WORLD)
  call solver%areas(area)
  call check(all(shape(area) == [n, n, 1]), 'the grid calls cover one block')

  air = whole%air(:, :, tile, :)
  q = -1
  q(1:n, 1:n, :, :) = whole%q(:, :, tile, :, :)
  allocate (moments(solver%moments_len()))
  call solver%init_moments(air, q(1:n, 1:n, :, :), moments)
  call solver%mass_fluxes(1.0_dp, whole%east(:, :, tile, :), whole%north(:, :, tile, :), air, flux_i, flux_j)

  call solver%advect(air, flux_i, flux_j, q(1:n + merge(3, 0, tile == 5), 1:n, :, :), moments, stat, message)
  call check(stat == CSLR_ERROR_SIZE .and. index(message, 'q has') > 0, 'a wrong shape on one rank')

  call solver%advect(air, flux_i, flux_j, q(1:n, 1:n, :, :), moments)
  call solver%balance(air, whole%air_to(:, :, tile, :), flux_i, flux_j, flux_k)
  call solver%advect_3d(air, flux_i, flux_j, flux_k, q(1:n, 1:n, :, :), moments)
  call solver%balance(air, whole%air_to(:, :, tile, :), flux_i, flux_j, flux_k)
  lagrangian = air
  call solver%advect(lagrangian, flux_i, flux_j, q(1:n, 1:n, :, :))
  call solver%remap(lagrangian, whole%air_to(:, :, tile, :), q(1:n, 1:n, :, :))
  call solver%get_moments(moments, lattice)
  call solver%set_moments(lattice, moments)
  call solver%advect_density(1.0_dp, whole%east(:, :, tile, :), whole%north(:, :, tile, :), q(1:n, 1:n, :, :), moments)
  call solver%summarise(air, q(1:n, 1:n, :, :), summary)

  call whole%exercise(expected)
  call check(all(same(q(1:n, 1:n, :, :), whole%q(:, :, tile, :, :))), 'q is that of one process')
  call check(all(same(lattice, whole%lattice(:, :, tile, :, :))), 'the moments are those of one process')
  call check(same_summary(summary, expected), 'the summary is that of one process')
  call check(count(q < 0) == size(q) - size(air) * tracers, 'the halo is untouched')

  ! Now the first rank has the whole sphere, and the others have empty arrays.
  owned = merge(6, 0, rank == 0)
  call cslr_mpi_init(solver, whole%config, [(cslr_block(tile, 1, 1, n, n), tile = 1, owned)], MPI_COMM_WORLD)
  call solver%areas(area)
  call check(size(area) == n * n * owned .and. (solver%moments_len() > 0 .eqv. rank == 0), 'sizes with no blocks')
  call solver%advect(whole%air(:, :, :owned, :), whole%flux_i(:, :, :owned, :), whole%flux_j(:, :, :owned, :), &
    whole%q(:, :, :owned, :, :), whole%moments(:solver%moments_len()))
  call solver%summarise(whole%air(:, :, :owned, :), whole%q(:, :, :owned, :, :), summary)
  call check(all(abs(summary%mass / expected%mass - 1) < 1e-5_dp), 'every rank learns the mass')
  call solver%finalize()
  call whole%solver%finalize()
  call MPI_Finalize(ierror)
end program
