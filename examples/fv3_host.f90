!> A stand-in for FV3 on MPI: six tiles, each cut into px by py blocks, one block a rank, halos of three.
!> It carries three tracers on January's winds at 200 hPa for two days, through fv3_transport, and fails
!> unless mass, uniformity, bounds and the halos all hold.
!>
!>     mpirun -n 6*PX*PY fv3_host WINDS_FOLDER
program fv3_host
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi
  use cslr
  use fv3_transport
  use january_winds, only: plume, read_wind
  implicit none

  integer, parameter :: npx = 49, npz = 2, nq = 3, ng = 3, steps = 36
  integer, parameter :: plumes = 1, sharp = 2, uniform = 3
  real(real64), parameter :: dt = 4800
  real(rk), parameter :: background = 0.7_rk, unset = -huge(1.0_rk), round_off = 450 * epsilon(1.0_rk)

  type(cslr_solver) :: solver
  type(grid_bounds) :: bd
  type(cslr_step) :: report
  type(cslr_summary), allocatable :: first(:), last(:)
  real(rk), allocatable :: area(:, :), dp1(:, :, :), mfx(:, :, :), mfy(:, :, :), q(:, :, :, :), moments(:)
  real(rk), allocatable :: east(:, :, :), north(:, :, :)
  character(4096) :: folder
  integer :: rank, ranks, layout(2), tile, is, ie, js, je, step, t, error

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, error)
  if (command_argument_count() /= 1 .or. mod(ranks, 6) /= 0) error stop "usage: mpirun -n 6*PX*PY fv3_host WINDS_FOLDER"
  call get_command_argument(1, folder)

  call decompose()
  call transport_init(solver, bd, tile, npx, npz, nq, MPI_COMM_WORLD)
  do t = 1, nq
    call solver%set_bounds(t, 0.0_real64, 1.0_real64)
  end do
  call set_up()

  call solver%summarise(air(), q(is:ie, js:je, :, :), first)
  do step = 1, steps
    call solver%mass_fluxes(dt, east, north, air(), mfx, mfy)  ! FV3's dyn_core gives these
    call transport_tracers(solver, bd, area, dp1, mfx, mfy, q, moments)
    ! FV3 would now remap the tracers vertically, and run its physics.
  end do
  call solver%summarise(air(), q(is:ie, js:je, :, :), last)
  call solver%last_step(report)
  call solver%finalize()
  call MPI_Finalize(error)

  if (rank == 0) then
    print '(3(a, i0), a, f0.2)', "C", npx - 1, ", layout ", layout(1), " x ", layout(2), ", Courant number ", report%courant
    print '(a, i0, a, i0, a)', "rank 0 sent ", report%messages, " messages and ", report%bytes, " bytes in the last step"
    print '(a6, a12, 2a20)', "tracer", "mass drift", "least", "greatest"
    print '(i6, es12.1, 2f20.15)', (t, last(t)%mass / first(t)%mass - 1, last(t)%min, last(t)%max, t=1, nq)
  end if
  if (.not. all(abs(last%mass / first%mass - 1) <= round_off)) error stop "a tracer's mass drifted"
  if (.not. all(abs([last(uniform)%min, last(uniform)%max] / background - 1) <= round_off)) error stop "uniformity was lost"
  if (.not. all(last%min >= 0 .and. last%max <= 1)) error stop "a tracer left its bounds"
  q(is:ie, js:je, :, :) = unset
  if (.not. all(q <= unset)) error stop "a halo was written"

contains

  subroutine decompose()
    integer :: place(2), low(2), high(2)

    layout = 0
    call MPI_Dims_create(ranks / 6, 2, layout, error)
    tile = rank / product(layout) + 1
    place = [mod(rank, layout(1)), mod(rank / layout(1), layout(2))]
    low = place * (npx - 1) / layout + 1
    high = (place + 1) * (npx - 1) / layout
    is = low(1); ie = high(1); js = low(2); je = high(2)
    bd = grid_bounds(is, ie, js, je, is - ng, ie + ng, js - ng, je + ng)
  end subroutine decompose

  subroutine set_up()
    real(real64), allocatable :: longitude(:, :, :), latitude(:, :, :), cell_area(:, :, :), u(:, :, :), v(:, :, :)
    integer :: k

    allocate (area(bd%isd:bd%ied, bd%jsd:bd%jed), source=unset)
    allocate (dp1(bd%isd:bd%ied, bd%jsd:bd%jed, npz), source=unset)
    allocate (q(bd%isd:bd%ied, bd%jsd:bd%jed, npz, nq), source=unset)
    allocate (mfx(is:ie + 1, js:je, npz), mfy(is:ie, js:je + 1, npz))

    ! The files hold one level, so the layers below it get the same winds, weakened.
    call solver%wind_points(longitude, latitude)
    u = read_wind(trim(folder), "uwnd", longitude, latitude)
    v = read_wind(trim(folder), "vwnd", longitude, latitude)
    allocate (east(size(u, 1), size(u, 2), npz), north(size(u, 1), size(u, 2), npz))
    do k = 1, npz
      east(:, :, k) = real(u(:, :, 1) / k, rk)
      north(:, :, k) = real(v(:, :, 1) / k, rk)
    end do

    call solver%areas(cell_area)
    call solver%centres(longitude, latitude)
    area(is:ie, js:je) = real(cell_area(:, :, 1), rk)
    dp1(is:ie, js:je, :) = 5000
    do k = 1, npz
      q(is:ie, js:je, k, plumes) = real(plume(longitude(:, :, 1), latitude(:, :, 1), 115, 35), rk)
      q(is:ie, js:je, k, sharp) = merge(1, 0, longitude(:, :, 1) < 180)
      q(is:ie, js:je, k, uniform) = background
    end do
  end subroutine set_up

  function air()
    real(rk), allocatable :: air(:, :, :)

    air = dp1(is:ie, js:je, :) * spread(area(is:ie, js:je), 3, npz)
  end function air

end program fv3_host
