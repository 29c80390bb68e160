! On six ranks, every routine and keyword of the FV3 module of release 0.2. The last two are all that release 0.1 had.
program fv3_host
  use mpi
  use cslr, only: cslr_solver
  use fv3_transport, only: rk, grid_bounds, advect_tracers, remap_tracers, end_transport, transport_init, transport_tracers
  implicit none
  integer, parameter :: n = 8, ng = 3, npz = 2
  type(grid_bounds), parameter :: bd = grid_bounds(is=1, ie=n, js=1, je=n, isd=1 - ng, ied=n + ng, jsd=1 - ng, jed=n + ng)
  real(rk) :: area(1 - ng:n + ng, 1 - ng:n + ng), dp(1 - ng:n + ng, 1 - ng:n + ng, npz), q(1 - ng:n + ng, 1 - ng:n + ng, npz, 1)
  real(rk) :: mfx(n + 1, n, npz), mfy(n, n + 1, npz)
  real(rk), allocatable :: moments(:)
  type(cslr_solver) :: solver
  integer :: tile, ierror

  call MPI_Init(ierror)
  call MPI_Comm_rank(MPI_COMM_WORLD, tile, ierror)
  tile = tile + 1

  call start()
  call advect_tracers(q=q, dp1=dp, mfx=mfx, mfy=mfy, area=area, nq=1, is=1, ie=n, js=1, je=n, ng=ng, npx=n + 1, tile=tile, &
    comm=MPI_COMM_WORLD)
  call check_step()
  q(:, :, 2, :) = 3
  call remap_tracers(q=q, delp=dp, ak=[0.0_rk, 0.0_rk, 0.0_rk], bk=[0.0_rk, 0.25_rk, 1.0_rk], first=1, last=1, is=1, ie=n, js=1, &
    je=n, ng=ng, npx=n + 1, tile=tile, comm=MPI_COMM_WORLD)
  if (.not. (abs(q(1, 1, 1, 1) / 4 + 3 * q(1, 1, 2, 1) / 4 - 2) < 1e-13_rk .and. q(1, 1, 2, 1) < 3)) error stop "the remap is wrong"
  call end_transport()

  call start()
  call transport_init(solver=solver, bd=bd, tile=tile, npx=n + 1, npz=npz, nq=1, comm=MPI_COMM_WORLD)
  call transport_tracers(solver=solver, bd=bd, area=area, dp1=dp, mfx=mfx, mfy=mfy, q=q, moments=moments)
  call check_step()
  call solver%finalize()
  call MPI_Finalize(ierror)

contains

  ! A quarter of the air of cell (4, 4), which is rich in the tracer, goes to cell (5, 4).
  subroutine start()
    area = 2
    dp = 1
    q = 1
    q(4, 4, :, :) = 2
    mfx = 0
    mfx(5, 4, :) = 0.5_rk
    mfy = 0
  end subroutine

  subroutine check_step()
    if (.not. (abs(dp(5, 4, 1) - 1.25_rk) < 1e-13_rk .and. q(5, 4, 1, 1) > 1.1_rk)) error stop "the air or the tracer did not move"
    if (.not. abs(sum(dp(1:n, 1:n, 1) * q(1:n, 1:n, 1, 1)) - (n * n + 1)) < 1e-11_rk) error stop "mass drifted"
  end subroutine

end program fv3_host
