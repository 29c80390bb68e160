!> The module that an FV3 model adds to use cslr: advect_tracers in place of tracer_2d and its kin, and remap_tracers in
!> place of mapn_tracer. It takes plain integers and FV3's arrays as they lie. docs/fv3.md lists the edits to the model.
!>
!> is, ie, js and je bound this rank's cells of its tile, and ng is the width of their halo, which is never written.
!> npx and npy count the corners along a tile's edges. comm is the communicator of this rank's grid: the six tiles, a
!> nest, a region or a periodic plane. As in FV3, a rank works on one grid.
!>
!> Compiled with OpenMP, it runs cslr on the model's threads. It then needs no other library than without.
module fv3_transport
  use, intrinsic :: iso_fortran_env, only: rk => real64  ! real32 for a model built in single precision
  use, intrinsic :: iso_fortran_env, only: real64
  use, intrinsic :: iso_c_binding, only: c_ptr
  !$ use omp_lib, only: omp_get_max_threads
  use cslr
  use cslr_mpi, only: cslr_mpi_init
  implicit none
  private
  public :: rk, set_up_transport, add_family, advect_tracers, remap_tracers, finish_remap, end_transport
  public :: transport_init, transport_tracers

  integer, parameter :: scheme = CSLR_SCHEME_MONOTONE7, message_length = 1000

  abstract interface
    subroutine error_handler(message)
      implicit none
      character(*), intent(in) :: message
    end subroutine error_handler
  end interface

  type :: model_settings
    integer :: npy = 0, threads = 1
    logical :: lends_threads = .true.
    logical :: open_sides = .false., periodic = .false.
    procedure(error_handler), pointer, nopass :: fatal => null()
  end type model_settings

  type :: tracer_family
    integer :: total
    integer, allocatable :: members(:)
    real(real64), allocatable :: weights(:)
  end type tracer_family

  type(model_settings) :: model
  type(tracer_family), allocatable :: families(:)

  ! Each routine makes its solver and work arrays at its first call. The two may move different tracers.
  type(cslr_solver) :: advection, remapping
  real(rk), allocatable :: cell_air(:, :, :), dp_from(:, :, :), dp_to(:, :, :), ps(:, :)
  real(rk), allocatable :: outside_i(:, :, :, :), outside_j(:, :, :, :)  ! only with open sides

  ! The remapped water, and the rows of it that finish_remap has yet to hand over.
  real(rk), allocatable :: new_water(:, :, :, :)
  logical, allocatable :: row_waits(:)

  !> For transport_init and transport_tracers: this rank's cells of its tile, and the same with their halo.
  type, public :: grid_bounds
    integer :: is, ie, js, je, isd, ied, jsd, jed
  end type grid_bounds

contains

  !> Describes this rank's grid, before the first step. Without this call it is the whole sphere.
  subroutine set_up_transport(npy, open_sides, periodic, fatal, threads)
    integer, intent(in) :: npy
    logical, intent(in) :: open_sides  !< a nest or a region
    logical, intent(in) :: periodic  !< a doubly periodic plane, unless its sides are open
    procedure(error_handler), optional :: fatal  !< stops the model with a message; a module procedure
    integer, intent(in), optional :: threads  !< cslr's own threads on each rank, in place of OpenMP's

    if (present(fatal)) model%fatal => fatal
    if (started()) call fail("set_up_transport must come before the first step")
    model%npy = npy
    model%open_sides = open_sides
    model%periodic = periodic .and. .not. open_sides
    if (present(threads)) model%threads = threads
    model%lends_threads = .not. present(threads)
  end subroutine set_up_transport

  !> Keeps the weighted sum of some tracers equal to the tracer total. Call it before the first step.
  subroutine add_family(total, members, weights)
    integer, intent(in) :: total  !< 0 if the model carries none
    integer, intent(in) :: members(:)
    real(rk), intent(in), optional :: weights(:)  !< by default 1
    type(tracer_family) :: family

    if (started()) call fail("add_family must come before the first step")
    family%total = total
    allocate (family%members, source=members)
    if (present(weights)) allocate (family%weights, source=real(weights, real64))
    if (.not. allocated(families)) allocate (families(0))
    families = [families, family]
  end subroutine add_family

  !> Moves the first nq tracers within their layers. dp1 is the layers' thickness, before the step and then after it.
  !> Beyond an open side, the first two cells of q's halo must hold the boundary values, best those of the step's middle.
  subroutine advect_tracers(q, dp1, mfx, mfy, area, nq, is, ie, js, je, ng, npx, tile, comm)
    integer, intent(in) :: nq, is, ie, js, je, ng, npx, tile, comm
    real(rk), intent(inout) :: q(is - ng:, js - ng:, :, :), dp1(is - ng:, js - ng:, :)
    real(rk), intent(in) :: mfx(:, :, :), mfy(:, :, :), area(is - ng:, js - ng:)
    integer :: npz

    if (nq < 1) return
    if (nq > size(q, 4)) call fail("advect_tracers: q has fewer than nq tracers")
    if (model%open_sides .and. ng < 2) call fail("advect_tracers: with open sides, q needs a halo of two for the boundary values")
    npz = size(dp1, 3)
    if (.not. allocated(cell_air)) then
      call start(advection, scheme, npx, npz, 1, nq, cslr_block(tile, is, js, ie - is + 1, je - js + 1), comm)
      allocate (cell_air(is:ie, js:je, npz))
      if (model%open_sides) allocate (outside_i(2, js:je, npz, nq), outside_j(is:ie, 2, npz, nq), source=0.0_rk)
    end if

    if (model%open_sides) then
      if (nq /= size(outside_i, 4)) call fail("advect_tracers: nq has changed since the first step")
      if (is == 1) &
        call side_values(q(is, js:je, :, :nq), q(is - 1, js:je, :, :nq), q(is - 2, js:je, :, :nq), outside_i(1, :, :, :))
      if (ie == npx - 1) &
        call side_values(q(ie, js:je, :, :nq), q(ie + 1, js:je, :, :nq), q(ie + 2, js:je, :, :nq), outside_i(2, :, :, :))
      if (js == 1) &
        call side_values(q(is:ie, js, :, :nq), q(is:ie, js - 1, :, :nq), q(is:ie, js - 2, :, :nq), outside_j(:, 1, :, :))
      if (je == model%npy - 1) &
        call side_values(q(is:ie, je, :, :nq), q(is:ie, je + 1, :, :nq), q(is:ie, je + 2, :, :nq), outside_j(:, 2, :, :))
    end if
    call step(advection, cell_air, area(is:ie, js:je), dp1(is:ie, js:je, :), mfx, mfy, q(is:ie, js:je, :, :nq))
  end subroutine advect_tracers

  !> Moves tracers first to last from the Lagrangian layers, of thickness delp, to the model's levels, whose interfaces
  !> lie at ak + bk * ps. delp is left for the model's own remap of its other fields.
  !>
  !> That remap reads the water on both sets of layers. So with nwat, the first nwat tracers keep their old values in q
  !> until finish_remap hands over the new ones.
  subroutine remap_tracers(q, delp, ak, bk, first, last, is, ie, js, je, ng, npx, tile, comm, nwat)
    integer, intent(in) :: first, last, is, ie, js, je, ng, npx, tile, comm
    real(rk), intent(inout) :: q(is - ng:, js - ng:, :, :)
    real(rk), intent(in) :: delp(is - ng:, js - ng:, :), ak(:), bk(:)
    integer, intent(in), optional :: nwat
    character(message_length) :: message
    integer :: npz, waters, k, stat

    if (last < first) return
    npz = size(delp, 3)
    waters = 0
    if (present(nwat)) waters = max(nwat, 0)
    if (first < 1 .or. last > size(q, 4)) call fail("remap_tracers: q does not have tracers first to last")
    if (waters > 0 .and. (first /= 1 .or. last < waters)) call fail("remap_tracers: first to last must include tracers 1 to nwat")
    if (size(ak) /= npz + 1 .or. size(bk) /= npz + 1) call fail("remap_tracers: ak and bk need one level more than delp")
    if (.not. allocated(ps)) then
      call start(remapping, scheme, npx, npz, first, last, cslr_block(tile, is, js, ie - is + 1, je - js + 1), comm)
      allocate (dp_from(is:ie, js:je, npz), dp_to(is:ie, js:je, npz), ps(is:ie, js:je), new_water(is:ie, js:je, npz, waters))
      allocate (row_waits(js:je), source=.false.)
    end if
    if (waters /= size(new_water, 4)) call fail("remap_tracers: nwat has changed since the first step")
    if (any(row_waits)) call fail("remap_tracers: the last step's water was not remapped: call finish_remap for each row")

    ! A column has one area, so thickness serves as its air.
    dp_from(:, :, :) = delp(is:ie, js:je, :)
    ps(:, :) = ak(1)
    do k = 1, npz
      ps(:, :) = ps + dp_from(:, :, k)
    end do
    ! FV3 takes delp from its interface pressures. Any other rounding here would cost a thin layer's tracers some mass.
    !$omp parallel do
    do k = 1, npz
      dp_to(:, :, k) = (ak(k + 1) + bk(k + 1) * ps) - (ak(k) + bk(k) * ps)
    end do

    ! All tracers go through one call, so that a family may hold both water and its tags.
    new_water(:, :, :, :) = q(is:ie, js:je, :, :waters)
    call remapping%remap(dp_from, dp_to, q(is:ie, js:je, :, first:last), stat=stat, errmsg=message)
    if (stat /= CSLR_OK) call fail(message)
    call swap(new_water, q(is:ie, js:je, :, :waters))
    row_waits(:) = waters > 0
  end subroutine remap_tracers

  !> Hands over row j of the water that remap_tracers held back. OpenMP threads may take different rows at once.
  subroutine finish_remap(water, j)
    real(rk), intent(inout) :: water(:, :, :)  !< q(is:ie, j, :, :nwat)
    integer, intent(in) :: j

    if (size(water) == 0) return
    if (.not. allocated(row_waits)) call fail("finish_remap: call remap_tracers first, with nwat")
    if (j < lbound(row_waits, 1) .or. j > ubound(row_waits, 1)) call fail("finish_remap: j is not one of this rank's rows")
    if (.not. row_waits(j)) call fail("finish_remap: call remap_tracers first, with nwat")
    if (any(shape(water) /= shape(new_water(:, j, :, :)))) call fail("finish_remap: pass q(is:ie, j, :, :nwat)")
    water = new_water(:, j, :, :)
    row_waits(j) = .false.
  end subroutine finish_remap

  !> Frees what the routines made, and forgets the grid and the families. Call it on all ranks, before MPI ends.
  subroutine end_transport()
    call advection%finalize()
    call remapping%finalize()
    if (allocated(cell_air)) deallocate (cell_air)
    if (allocated(outside_i)) deallocate (outside_i, outside_j)
    if (allocated(ps)) deallocate (dp_from, dp_to, ps, new_water, row_waits)
    if (allocated(families)) deallocate (families)
    model = model_settings()
  end subroutine end_transport

  logical function started()
    started = allocated(cell_air) .or. allocated(ps)
  end function started

  subroutine fail(message)
    character(*), intent(in) :: message

    if (associated(model%fatal)) call model%fatal("cslr: " // trim(message))
    error stop "cslr: " // trim(message)
  end subroutine fail

  elemental subroutine swap(a, b)
    real(rk), intent(inout) :: a, b
    real(rk) :: old_a

    old_a = a
    a = b
    b = old_a
  end subroutine swap

  !> The mixing ratios on an open side, from the cells inside it and the near and far cells of the halo. Each array is
  !> (cell, level, tracer). The near cell's own value would bring every feature in half a cell early.
  subroutine side_values(inside, near, far, side)
    real(rk), intent(in) :: inside(:, :, :), near(:, :, :), far(:, :, :)
    real(rk), intent(out) :: side(:, :, :)
    integer, allocatable :: kin(:)
    real(rk) :: share(size(side, 1), size(side, 2))
    integer :: f, m

    side = between(near + (near - far) / 2, near, inside)
    if (.not. allocated(families)) return

    ! A family's sum holds only if all its tracers keep the same share of their slopes.
    do f = 1, size(families)
      kin = [families(f)%members, pack([families(f)%total], families(f)%total > 0)]
      share = 1
      do m = 1, size(kin)
        associate (kept => side(:, :, kin(m)) - near(:, :, kin(m)), whole => (near(:, :, kin(m)) - far(:, :, kin(m))) / 2)
          where (abs(kept) < abs(whole)) share = min(share, kept / whole)
        end associate
      end do
      do m = 1, size(kin)
        associate (t => kin(m))
          side(:, :, t) = between(near(:, :, t) + share * (near(:, :, t) - far(:, :, t)) / 2, near(:, :, t), inside(:, :, t))
        end associate
      end do
    end do
  end subroutine side_values

  !> x, held within the range of a and b. A NaN stays one, for cslr to refuse.
  elemental real(rk) function between(x, a, b)
    real(rk), intent(in) :: x, a, b

    between = x
    if (x < min(a, b)) between = min(a, b)
    if (x > max(a, b)) between = max(a, b)
  end function between

  !> Makes a solver for the model's tracers first to last.
  subroutine start(solver, its_scheme, npx, npz, first, last, cells, comm)
    type(cslr_solver), intent(inout) :: solver
    integer, intent(in) :: its_scheme, npx, npz, first, last, comm
    type(cslr_block), intent(in) :: cells
    type(cslr_config) :: config
    type(cslr_block) :: own
    character(message_length) :: message
    integer :: f, threads, stat

    config = cslr_config(n=npx - 1, levels=npz, tracers=last - first + 1, scheme=its_scheme, threads=model%threads)
    config%precision = merge(CSLR_DOUBLE, CSLR_SINGLE, rk == real64)
    own = cells
    if (model%open_sides .or. model%periodic) then
      config%domain = CSLR_DOMAIN_PLANE
      config%n_j = model%npy - 1
      config%periodic = merge(1, 0, model%periodic)
      own%panel = 1  ! FV3 numbers a nest's tile after its parent's
    else
      if (cells%panel > 6) call fail("the sphere has six tiles: for a nest or a region, call set_up_transport first")
      config%panels = CSLR_PANELS_FV3
      config%spacing = CSLR_SPACING_EQUI_EDGE
      config%longitude_shift = -10
    end if
    call cslr_mpi_init(solver, config, [own], comm, stat, message)
    if (stat /= CSLR_OK) call fail(message)
    threads = 1
    !$ if (model%lends_threads) threads = omp_get_max_threads()
    if (threads > 1) call solver%lend_threads(threads, run_on_team, stat, message)
    if (stat /= CSLR_OK) call fail(message)

    if (.not. allocated(families)) return
    do f = 1, size(families)
      call join(solver, families(f), first, last)
    end do
  end subroutine start

  subroutine run_on_team(work, job)
    procedure(cslr_work) :: work
    type(c_ptr), intent(in) :: job

    !$omp parallel
    call work(job)
    !$omp end parallel
  end subroutine run_on_team

  !> Tells a solver of a family. The solver's tracers are the model's first to last.
  subroutine join(solver, family, first, last)
    type(cslr_solver), intent(inout) :: solver
    type(tracer_family), intent(in) :: family
    integer, intent(in) :: first, last
    character(message_length) :: message
    integer :: total, stat

    total = merge(0, family%total - first + 1, family%total == 0)
    if (any(family%members < first .or. family%members > last) .or. &
      (family%total /= 0 .and. (family%total < first .or. family%total > last))) then
      write (message, '(2(a, i0))') "add_family: a family has a tracer outside those that are moved, ", first, " to ", last
      call fail(message)
    end if
    call solver%set_family(total, family%members - first + 1, family%weights, stat, message)
    if (stat /= CSLR_OK) call fail(message)
  end subroutine join

  !> One step on arrays without their halos. air is work space.
  subroutine step(solver, air, area, dp1, mfx, mfy, q, moments)
    type(cslr_solver), intent(inout) :: solver
    real(rk), intent(out) :: air(:, :, :)
    real(rk), intent(in) :: area(:, :), mfx(:, :, :), mfy(:, :, :)
    real(rk), intent(inout) :: dp1(:, :, :), q(:, :, :, :)
    real(rk), allocatable, intent(inout), optional :: moments(:)
    character(message_length) :: message
    integer :: k, stat

    !$omp parallel do
    do k = 1, size(air, 3)
      air(:, :, k) = dp1(:, :, k) * area
    end do
    if (present(moments)) then
      if (.not. allocated(moments)) then
        allocate (moments(solver%moments_len()))
        call solver%init_moments(air, q, moments, stat=stat, errmsg=message)
        if (stat /= CSLR_OK) call fail(message)
      end if
      call solver%advect(air, mfx, mfy, q, moments, stat=stat, errmsg=message)
    else
      ! Unless the sides are open, the two arrays are not allocated, and so count as absent.
      call solver%advect(air, mfx, mfy, q, outside_i=outside_i, outside_j=outside_j, stat=stat, errmsg=message)
    end if
    if (stat /= CSLR_OK) call fail(message)
    !$omp parallel do
    do k = 1, size(air, 3)
      dp1(:, :, k) = air(:, :, k) / area
    end do
  end subroutine step

  !> This and transport_tracers are for a model that carries moments, and so runs the paper's scheme on the sphere.
  subroutine transport_init(solver, bd, tile, npx, npz, nq, comm)
    type(cslr_solver), intent(inout) :: solver
    type(grid_bounds), intent(in) :: bd
    integer, intent(in) :: tile, npx, npz, nq, comm

    call start(solver, CSLR_SCHEME_CSLR1M, npx, npz, 1, nq, &
      cslr_block(tile, bd%is, bd%js, bd%ie - bd%is + 1, bd%je - bd%js + 1), comm)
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
