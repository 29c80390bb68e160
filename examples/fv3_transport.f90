!> What an FV3 model adds to use cslr: one routine for its set-up, and one in place of tracer_2d.
!> The names and array bounds are FV3's. docs/coupling.md explains them.
module fv3_transport
  use, intrinsic :: iso_fortran_env, only: rk => real64  ! real32 for a model built in single precision
  use, intrinsic :: iso_fortran_env, only: real64
  use cslr
  use cslr_mpi, only: cslr_mpi_init
  implicit none
  private
  public :: rk, transport_init, transport_tracers

  !> Stands for FV3's fv_grid_bounds_type: this rank's cells of its tile, and the same with their halo.
  type, public :: grid_bounds
    integer :: is, ie, js, je, isd, ied, jsd, jed
  end type grid_bounds

contains

  !> npx counts the corners along a tile's edge. comm is the communicator of the model's six tiles.
  subroutine transport_init(solver, bd, tile, npx, npz, nq, comm)
    type(cslr_solver), intent(inout) :: solver
    type(grid_bounds), intent(in) :: bd
    integer, intent(in) :: tile, npx, npz, nq, comm
    type(cslr_config) :: config

    config = cslr_config(n=npx - 1, levels=npz, tracers=nq, panels=CSLR_PANELS_FV3)
    config%precision = merge(CSLR_DOUBLE, CSLR_SINGLE, rk == real64)
    config%spacing = CSLR_SPACING_EQUI_EDGE
    config%longitude_shift = -10
    call cslr_mpi_init(solver, config, [cslr_block(tile, bd%is, bd%js, bd%ie - bd%is + 1, bd%je - bd%js + 1)], comm)
  end subroutine transport_init

  !> Moves the tracers within their layers. dp1 is the layers' thickness, before the step and then after it.
  subroutine transport_tracers(solver, bd, area, dp1, mfx, mfy, q, moments)
    type(cslr_solver), intent(inout) :: solver
    type(grid_bounds), intent(in) :: bd
    real(rk), intent(in) :: area(bd%isd:, bd%jsd:), mfx(bd%is:, bd%js:, :), mfy(bd%is:, bd%js:, :)
    real(rk), intent(inout) :: dp1(bd%isd:, bd%jsd:, :), q(bd%isd:, bd%jsd:, :, :)
    real(rk), allocatable, intent(inout) :: moments(:)  !< allocated here at the first step, unless a restart has read it
    real(rk), allocatable :: air(:, :, :)
    integer :: k

    associate (is => bd%is, ie => bd%ie, js => bd%js, je => bd%je, npz => size(dp1, 3))
      allocate (air(is:ie, js:je, npz))
      do k = 1, npz
        air(:, :, k) = dp1(is:ie, js:je, k) * area(is:ie, js:je)
      end do
      if (.not. allocated(moments)) then
        allocate (moments(solver%moments_len()))
        call solver%init_moments(air, q(is:ie, js:je, :, :), moments)
      end if

      call solver%advect(air, mfx, mfy, q(is:ie, js:je, :, :), moments)

      do k = 1, npz
        dp1(is:ie, js:je, k) = air(:, :, k) / area(is:ie, js:je)
      end do
    end associate
  end subroutine transport_tracers

end module fv3_transport
