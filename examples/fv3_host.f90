!> A stand-in for FV3 on MPI: six tiles, each cut into px by py blocks, one block a rank, halos of three.
!> It carries tracers on January's winds for a day through fv3_transport, within Lagrangian layers that it remaps at
!> each step. It fails unless mass, uniformity and ranges hold, and all that cslr was not given is untouched.
!>
!>     mpirun -n 6*PX*PY fv3_host WINDS_FILE
program fv3_host
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi
  use cslr
  use cslr_mpi, only: cslr_mpi_init
  use fv3_transport, only: rk, advect_tracers, remap_tracers, finish_remap, end_transport
  use january_winds, only: plume, read_wind
  implicit none

  integer, parameter :: npx = 25, npz = 12, ng = 3, steps = 24
  real(real64), parameter :: dt = 3600
  real(rk), parameter :: ptop = 1000, background = 0.7_rk, unset = -huge(1.0_rk), round_off = 450 * epsilon(1.0_rk)

  ! As in a forecast: of ncnst tracers the first nq are advected, the first nr are remapped, and the first nwat are water.
  integer, parameter :: vapour = 1, sharp = 2, uniform = 3, cloud = 4, diagnostic = 5, nwat = 1, nq = 3, nr = 4, ncnst = 5

  type(cslr_solver) :: core  ! stands in for the model's grid, dyn_core and diagnostics
  type(cslr_summary), allocatable :: first(:), last(:)
  real(rk), allocatable :: area(:, :), delp(:, :, :), mfx(:, :, :), mfy(:, :, :), q(:, :, :, :)
  real(rk), allocatable :: east(:, :, :), north(:, :, :), cloud_before(:, :, :)
  real(rk) :: ak(npz + 1), bk(npz + 1), cloud_moved = 0
  character(4096) :: winds
  integer :: rank, ranks, layout(2), tile, is, ie, js, je, step, error

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, error)
  if (command_argument_count() /= 1 .or. mod(ranks, 6) /= 0) error stop "usage: mpirun -n 6*PX*PY fv3_host WINDS_FILE"
  call get_command_argument(1, winds)
  call decompose()
  call set_up()

  call core%summarise(air(), q(is:ie, js:je, :, :nr), first)
  do step = 1, steps
    call core%mass_fluxes(dt, east, north, air(), mfx, mfy)
    cloud_before(:, :, :) = q(:, :, :, cloud)

    call advect_tracers(q, delp, mfx, mfy, area, nq, is, ie, js, je, ng, npx, tile, MPI_COMM_WORLD)
    if (any(abs(q(:, :, :, cloud) - cloud_before) > 0)) error stop "a tracer past nq was advected"
    call remap_tracers(q, delp, ak, bk, 1, nr, is, ie, js, je, ng, npx, tile, MPI_COMM_WORLD, nwat)

    call return_to_model_levels()
    cloud_moved = max(cloud_moved, maxval(abs(q(:, :, :, cloud) - cloud_before)))
  end do
  call core%summarise(air(), q(is:ie, js:je, :, :nr), last)
  call end_transport()
  call core%finalize()
  call MPI_Finalize(error)
  call conclude()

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
  end subroutine decompose

  subroutine set_up()
    type(cslr_config) :: config
    real(real64), allocatable :: longitude(:, :, :), latitude(:, :, :), cell_area(:, :, :), wind(:, :, :, :)
    real(real64) :: hectopascals(npz)
    integer :: k

    config = cslr_config(n=npx - 1, levels=npz, tracers=nr, panels=CSLR_PANELS_FV3, spacing=CSLR_SPACING_EQUI_EDGE, &
      longitude_shift=-10, precision=merge(CSLR_DOUBLE, CSLR_SINGLE, rk == real64))
    call cslr_mpi_init(core, config, [cslr_block(tile, is, js, ie - is + 1, je - js + 1)], MPI_COMM_WORLD)
    allocate (area(is - ng:ie + ng, js - ng:je + ng), delp(is - ng:ie + ng, js - ng:je + ng, npz), &
      q(is - ng:ie + ng, js - ng:je + ng, npz, ncnst), source=unset)
    allocate (mfx(is:ie + 1, js:je, npz), mfy(is:ie, js:je + 1, npz))
    allocate (cloud_before, mold=delp)

    ! Levels count down from the top, and the interface k lies at ak + bk * ps.
    bk = [(real(k, rk) / npz, k=0, npz)]
    ak = ptop * (1 - bk)
    delp(is:ie, js:je, :) = (1e5_rk - ptop) / npz
    hectopascals = (ptop + (1e5_rk - ptop) * (bk(:npz) + bk(2:)) / 2) / 100

    call core%wind_points(longitude, latitude)
    wind = read_wind(trim(winds), "u", longitude, latitude, hectopascals)
    east = real(wind(:, :, 1, :), rk)
    wind = read_wind(trim(winds), "v", longitude, latitude, hectopascals)
    north = real(wind(:, :, 1, :), rk)

    call core%areas(cell_area)
    call core%centres(longitude, latitude)
    area(is:ie, js:je) = real(cell_area(:, :, 1), rk)
    do k = 1, npz
      q(is:ie, js:je, k, vapour) = real(plume(longitude(:, :, 1), latitude(:, :, 1), 115, 35), rk) * bk(k + 1)
      q(is:ie, js:je, k, sharp) = merge(1.0_rk, 0.1_rk, longitude(:, :, 1) < 180 .and. k > npz / 2)
      q(is:ie, js:je, k, uniform) = background
      q(is:ie, js:je, k, cloud) = merge(1, 0, k == npz / 2)
    end do
  end subroutine set_up

  !> What Lagrangian_to_Eulerian does to delp and the water.
  subroutine return_to_model_levels()
    real(rk) :: ps(is:ie, js:je)
    integer :: j, k

    do j = js, je
      call finish_remap(q(is:ie, j, :, :nwat), j)
    end do
    ps = ptop + sum(delp(is:ie, js:je, :), 3)
    do k = 1, npz
      delp(is:ie, js:je, k) = (ak(k + 1) + bk(k + 1) * ps) - (ak(k) + bk(k) * ps)
    end do
  end subroutine return_to_model_levels

  function air()
    real(rk), allocatable :: air(:, :, :)

    air = delp(is:ie, js:je, :) * spread(area(is:ie, js:je), 3, npz)
  end function air

  subroutine conclude()
    real(real64) :: drift(nq)
    integer :: t

    drift = last(:nq)%mass / first(:nq)%mass - 1
    if (rank == 0) then
      print '(4(a, i0), a)', "C", npx - 1, ", layout ", layout(1), " x ", layout(2), ", ", storage_size(q), "-bit reals"
      print '(a6, a12, 2a20)', "tracer", "mass drift", "least", "greatest"
      print '(i6, es12.1, 2f20.15)', (t, drift(t), last(t)%min, last(t)%max, t=1, nq)
    end if
    if (.not. all(abs(drift) <= round_off)) error stop "a tracer's mass drifted"
    if (.not. all(last%min >= first%min * (1 - round_off) .and. last%max <= first%max * (1 + round_off))) &
      error stop "a tracer left its range"
    if (.not. cloud_moved > 1e-4_rk) error stop "the tracer past nq was not remapped"
    q(is:ie, js:je, :, :diagnostic - 1) = unset
    if (.not. all(q <= unset)) error stop "a halo, or a tracer past nr, was written"
  end subroutine conclude

end program fv3_host
