!> The module that an FV3 model adds to use cslr: advect_tracers in place of tracer_2d, and remap_tracers in place of
!> mapn_tracer. It takes plain integers and FV3's arrays as they lie. docs/coupling.md lists the edits to the model.
!>
!> is, ie, js and je bound this rank's cells of its tile, and ng is the width of their halo, which is never touched.
!> npx counts the corners along a tile's edge. comm is the communicator of the six tiles.
module fv3_transport
  use, intrinsic :: iso_fortran_env, only: rk => real64  ! real32 for a model built in single precision
  use, intrinsic :: iso_fortran_env, only: real64
  use cslr
  use cslr_mpi, only: cslr_mpi_init
  implicit none
  private
  public :: rk, advect_tracers, remap_tracers, end_transport, transport_init, transport_tracers

  integer, parameter :: scheme = CSLR_SCHEME_MONOTONE7

  ! Each routine makes its solver and work arrays at its first call. The two may move different tracers.
  type(cslr_solver) :: advection, remapping
  real(rk), allocatable :: cell_air(:, :, :), dp_from(:, :, :), dp_to(:, :, :), ps(:, :)

  !> For transport_init and transport_tracers: this rank's cells of its tile, and the same with their halo.
  type, public :: grid_bounds
    integer :: is, ie, js, je, isd, ied, jsd, jed
  end type grid_bounds

contains

  !> Moves the first nq tracers within their layers. dp1 is the layers' thickness, before the step and then after it.
  subroutine advect_tracers(q, dp1, mfx, mfy, area, nq, is, ie, js, je, ng, npx, tile, comm)
    integer, intent(in) :: nq, is, ie, js, je, ng, npx, tile, comm
    real(rk), intent(inout) :: q(is - ng:, js - ng:, :, :), dp1(is - ng:, js - ng:, :)
    real(rk), intent(in) :: mfx(:, :, :), mfy(:, :, :), area(is - ng:, js - ng:)

    if (nq < 1) return
    if (nq > size(q, 4)) error stop "advect_tracers: q has fewer than nq tracers"
    if (.not. allocated(cell_air)) then
      call start(advection, scheme, npx, size(dp1, 3), nq, cslr_block(tile, is, js, ie - is + 1, je - js + 1), comm)
      allocate (cell_air(is:ie, js:je, size(dp1, 3)))
    end if
    call step(advection, cell_air, area(is:ie, js:je), dp1(is:ie, js:je, :), mfx, mfy, q(is:ie, js:je, :, :nq))
  end subroutine advect_tracers

  !> Moves tracers first to last from the Lagrangian layers, of thickness delp, to the model's levels, whose interfaces
  !> lie at ak + bk * ps. delp is left for the model's own remap of its other fields.
  subroutine remap_tracers(q, delp, ak, bk, first, last, is, ie, js, je, ng, npx, tile, comm)
    integer, intent(in) :: first, last, is, ie, js, je, ng, npx, tile, comm
    real(rk), intent(inout) :: q(is - ng:, js - ng:, :, :)
    real(rk), intent(in) :: delp(is - ng:, js - ng:, :), ak(:), bk(:)
    integer :: npz, k

    if (last < first) return
    if (first < 1 .or. last > size(q, 4)) error stop "remap_tracers: q does not have tracers first to last"
    npz = size(delp, 3)
    if (.not. allocated(ps)) then
      call start(remapping, scheme, npx, npz, last - first + 1, cslr_block(tile, is, js, ie - is + 1, je - js + 1), comm)
      allocate (dp_from(is:ie, js:je, npz), dp_to(is:ie, js:je, npz), ps(is:ie, js:je))
    end if

    ! A column has one area, so thickness serves as its air.
    dp_from(:, :, :) = delp(is:ie, js:je, :)
    ps(:, :) = ak(1)
    do k = 1, npz
      ps(:, :) = ps + dp_from(:, :, k)
    end do
    do k = 1, npz
      dp_to(:, :, k) = (ak(k + 1) - ak(k)) + (bk(k + 1) - bk(k)) * ps
    end do
    call remapping%remap(dp_from, dp_to, q(is:ie, js:je, :, first:last))
  end subroutine remap_tracers

  !> Frees what the two routines made. Call it on all ranks, before MPI ends.
  subroutine end_transport()
    call advection%finalize()
    call remapping%finalize()
    if (allocated(cell_air)) deallocate (cell_air)
    if (allocated(ps)) deallocate (dp_from, dp_to, ps)
  end subroutine end_transport

  subroutine start(solver, its_scheme, npx, npz, tracers, cells, comm)
    type(cslr_solver), intent(inout) :: solver
    integer, intent(in) :: its_scheme, npx, npz, tracers, comm
    type(cslr_block), intent(in) :: cells
    type(cslr_config) :: config

    config = cslr_config(n=npx - 1, levels=npz, tracers=tracers, scheme=its_scheme, panels=CSLR_PANELS_FV3)
    config%precision = merge(CSLR_DOUBLE, CSLR_SINGLE, rk == real64)
    config%spacing = CSLR_SPACING_EQUI_EDGE
    config%longitude_shift = -10
    call cslr_mpi_init(solver, config, [cells], comm)
  end subroutine start

  !> One step on arrays without their halos. air is work space.
  subroutine step(solver, air, area, dp1, mfx, mfy, q, moments)
    type(cslr_solver), intent(inout) :: solver
    real(rk), intent(out) :: air(:, :, :)
    real(rk), intent(in) :: area(:, :), mfx(:, :, :), mfy(:, :, :)
    real(rk), intent(inout) :: dp1(:, :, :), q(:, :, :, :)
    real(rk), allocatable, intent(inout), optional :: moments(:)
    integer :: k

    do k = 1, size(air, 3)
      air(:, :, k) = dp1(:, :, k) * area
    end do
    if (present(moments)) then
      if (.not. allocated(moments)) then
        allocate (moments(solver%moments_len()))
        call solver%init_moments(air, q, moments)
      end if
      call solver%advect(air, mfx, mfy, q, moments)
    else
      call solver%advect(air, mfx, mfy, q)
    end if
    do k = 1, size(air, 3)
      dp1(:, :, k) = air(:, :, k) / area
    end do
  end subroutine step

  !> This and transport_tracers are for a model that carries moments, and so runs the paper's scheme.
  subroutine transport_init(solver, bd, tile, npx, npz, nq, comm)
    type(cslr_solver), intent(inout) :: solver
    type(grid_bounds), intent(in) :: bd
    integer, intent(in) :: tile, npx, npz, nq, comm

    call start(solver, CSLR_SCHEME_CSLR1M, npx, npz, nq, cslr_block(tile, bd%is, bd%js, bd%ie - bd%is + 1, bd%je - bd%js + 1), comm)
  end subroutine transport_init

  !> As advect_tracers, for all the tracers of q.
  subroutine transport_tracers(solver, bd, area, dp1, mfx, mfy, q, moments)
    type(cslr_solver), intent(inout) :: solver
    type(grid_bounds), intent(in) :: bd
    real(rk), intent(in) :: area(bd%isd:, bd%jsd:), mfx(bd%is:, bd%js:, :), mfy(bd%is:, bd%js:, :)
    real(rk), intent(inout) :: dp1(bd%isd:, bd%jsd:, :), q(bd%isd:, bd%jsd:, :, :)
    real(rk), allocatable, intent(inout) :: moments(:)  !< allocated here at the first step, unless a restart has read it
    real(rk), allocatable :: air(:, :, :)

    associate (is => bd%is, ie => bd%ie, js => bd%js, je => bd%je)
      allocate (air(is:ie, js:je, size(dp1, 3)))
      call step(solver, air, area(is:ie, js:je), dp1(is:ie, js:je, :), mfx, mfy, q(is:ie, js:je, :, :), moments)
    end associate
  end subroutine transport_tracers

end module fv3_transport
