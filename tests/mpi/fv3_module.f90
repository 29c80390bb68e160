! On six ranks: examples/fv3_transport.f90 gives the bits of the plain calls on one process, on each of FV3's grids, and
! its refusals reach the model's own error routine.

! A tile that is not square, in blocks of uneven size: FV3's nest, region or periodic plane.
module fv3_plane
  use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
  use mpi
  use cslr
  use fv3_transport
  use test_host, only: check, same, wp
  implicit none
  private
  public :: run_plane, be_refused

  integer, parameter :: ni = 13, nj = 9, npz = 5, ng = 3, nwat = 2, vapour = 1, tags(2) = [3, 4], nq = 4
  real(wp), parameter :: bk(npz + 1) = [0, 1, 3, 6, 9, 10] / 10.0_wp, ak(npz + 1) = 1 - bk, pi = acos(-1.0_wp)

  ! The whole tile, with the values on its sides in a ring around q.
  real(wp) :: air(ni, nj, npz), flux_i(ni + 1, nj, npz), flux_j(ni, nj + 1, npz), whole_q(0:ni + 1, 0:nj + 1, npz, nq)

  ! This rank's part, as FV3 holds it.
  real(wp), allocatable :: q(:, :, :, :), delp(:, :, :), area(:, :)
  integer :: is, ie, js, je, comm

  character(:), allocatable :: expected

contains

  subroutine run_plane(open_sides, layout, its_comm)
    logical, intent(in) :: open_sides
    integer, intent(in) :: layout(2), its_comm
    type(cslr_solver) :: solver
    real(wp) :: air_to(ni, nj, npz), ps(ni, nj)
    real(wp) :: outside_i(2, nj, npz, nq), outside_j(ni, 2, npz, nq)
    integer :: step, j, k

    call set_up(open_sides, layout, its_comm)
    ! A nest in a periodic parent has both flags set.
    call set_up_transport(nj + 1, open_sides, periodic=.true.)
    call add_family(vapour, tags, [1.0_wp, 2.0_wp])
    call solver%init(cslr_config(n=ni, n_j=nj, levels=npz, tracers=nq, scheme=CSLR_SCHEME_MONOTONE7, &
      domain=CSLR_DOMAIN_PLANE, periodic=merge(0, 1, [open_sides, open_sides])))
    call solver%set_family(vapour, tags, [1.0_wp, 2.0_wp])

    do step = 1, 2
      call advect(merge(7, 1, open_sides))
      if (open_sides) then
        ! No side's value may lie beyond both the cell inside it and the halo cell, which for tracer 2 is greater by 1.
        outside_i = whole_q(::ni + 1, 1:nj, :, :)
        outside_j = whole_q(1:ni, ::nj + 1, :, :)
        outside_i(:, :, :, 2) = min(max(outside_i(:, :, :, 2), whole_q(1:ni:ni - 1, 1:nj, :, 2)), outside_i(:, :, :, 2) + 1)
        outside_j(:, :, :, 2) = min(max(outside_j(:, :, :, 2), whole_q(1:ni, 1:nj:nj - 1, :, 2)), outside_j(:, :, :, 2) + 1)
        call solver%advect(air, flux_i, flux_j, whole_q(1:ni, 1:nj, :, :), outside_i=outside_i, outside_j=outside_j)
      else
        call solver%advect(air, flux_i, flux_j, whole_q(1:ni, 1:nj, :, :))
      end if
      call check(matches(1, nq), 'q after a step on a plane')
      call check(all(same(2 * delp(is:ie, js:je, :), air(is:ie, js:je, :))), 'dp1 on a plane')

      call remap(merge(7, 1, open_sides))
      call check(matches(1, nwat), 'water stays on the old layers until finish_remap')
      ps = ak(1)
      do k = 1, npz
        ps = ps + air(:, :, k) / 2
      end do
      do k = 1, npz
        air_to(:, :, k) = 2 * ((ak(k + 1) + bk(k + 1) * ps) - (ak(k) + bk(k) * ps))
      end do
      call solver%remap(air, air_to, whole_q(1:ni, 1:nj, :, :))
      call check(matches(nwat + 1, nq) .and. .not. matches(1, nwat), 'only the other tracers are remapped at once')
      do j = je, js, -1
        call finish_remap(q(is:ie, j, :, :nwat), j)
      end do
      call check(matches(1, nq), 'water has the same remap as the other tracers')
      air = air_to
      delp(is:ie, js:je, :) = air(is:ie, js:je, :) / 2
    end do

    ! Slopes in the halo, which the inner cells limit for some tags and not for others.
    if (open_sides) call set_halo(slope=[0.7_wp, 0.0_wp, 0.5_wp, 0.1_wp])
    call advect(merge(7, 1, open_sides))
    associate (own => q(is:ie, js:je, :, :))
      call check(all(abs(own(:, :, :, tags(1)) + 2 * own(:, :, :, tags(2)) - own(:, :, :, vapour)) < 1e-13_wp), 'the sum of tags')
      call check(any(own(:, :, :, 2) > 2) .eqv. open_sides, 'boundary values enter through open sides alone')
    end associate
    call solver%finalize()
    call end_transport()
  end subroutine

  ! Makes one of six mistakes, on this rank alone. The program then ends in the error routine.
  subroutine be_refused(mistake)
    integer, intent(in) :: mistake

    call set_up(.true., [1, 1], MPI_COMM_SELF)
    call set_up_transport(nj + 1, open_sides=mistake /= 1, periodic=.false., fatal=finish)
    select case (mistake)
    case (1)
      expected = 'for a nest or a region, call set_up_transport'
      call advect(7)
    case (2)
      expected = 'outside'  ! the library's own refusal of a halo that was never set
      q(0, :, :, :) = ieee_value(1.0_wp, ieee_quiet_nan)
      call advect(7)
    case (3)
      expected = 'call finish_remap for each row'
      call remap(7)
      call remap(7)
    case (4)
      expected = 'call remap_tracers first'
      call finish_remap(q(is:ie, js, :, :nwat), js)
    case (5)
      expected = 'a family has a tracer outside those that are moved, 1 to 4'
      call add_family(nq + 1, tags)
      call advect(7)
    case default
      expected = 'add_family must come before the first step'
      call advect(7)
      call add_family(vapour, tags)
    end select
    call check(.false., 'a refusal with: ' // expected)
  end subroutine

  subroutine finish(message)
    character(*), intent(in) :: message
    integer :: ierror

    call check(index(message, expected) > 0, '"' // expected // '" in: ' // message)
    call end_transport()
    call MPI_Finalize(ierror)
    stop
  end subroutine

  ! The flow turns with height, so that air enters through all four sides. Its Courant number passes 1.
  subroutine set_up(open_sides, layout, its_comm)
    logical, intent(in) :: open_sides
    integer, intent(in) :: layout(2), its_comm
    integer :: rank, place(2), i, j, k, ierror

    comm = its_comm
    call MPI_Comm_rank(comm, rank, ierror)
    place = [mod(rank, layout(1)), rank / layout(1)]
    is = place(1) * ni / layout(1) + 1
    ie = (place(1) + 1) * ni / layout(1)
    js = place(2) * nj / layout(2) + 1
    je = (place(2) + 1) * nj / layout(2)

    do k = 1, npz
      air(:, :, k) = 20 * (bk(k + 1) - bk(k))
      flux_i(:, :, k) = spread([(air(1, 1, k) * (1.2_wp * cos(1.3_wp * k) + wave(i, ni) / 8), i=0, ni)], 2, nj)
      flux_j(:, :, k) = spread([(air(1, 1, k) * (0.7_wp * sin(1.3_wp * k) + wave(j, nj) / (8 * k)), j=0, nj)], 1, ni)
      do j = 0, nj + 1
        do i = 0, ni + 1
          whole_q(i, j, k, 2) = (1 + wave(i + j + k, 5)) / 2
          if (mod(i, ni + 1) == 0 .or. mod(j, nj + 1) == 0) whole_q(i, j, k, 2) = 100 + mod(i + 2 * j, 7)
          whole_q(i, j, k, tags) = [merge(1, 0, i + k > 8), merge(1, 0, j + k < 8)]
          whole_q(i, j, k, vapour) = sum(whole_q(i, j, k, tags) * [1, 2])
        end do
      end do
    end do

    ! Of the halo, only two cells beyond an open side hold numbers.
    if (allocated(q)) deallocate (q, delp, area)
    allocate (q(is - ng:ie + ng, js - ng:je + ng, npz, nq), delp(is - ng:ie + ng, js - ng:je + ng, npz), &
      area(is - ng:ie + ng, js - ng:je + ng), source=ieee_value(1.0_wp, ieee_quiet_nan))
    area(is:ie, js:je) = 2
    delp(is:ie, js:je, :) = air(is:ie, js:je, :) / 2
    q(is:ie, js:je, :, :) = whole_q(is:ie, js:je, :, :)
    if (open_sides) call set_halo(slope=[0.0_wp, 2.0_wp, 0.0_wp, 0.0_wp])
  end subroutine

  ! Each tracer rises outward from its value on the side, by its slope in each cell.
  subroutine set_halo(slope)
    real(wp), intent(in) :: slope(nq)
    integer :: t, h

    do t = 1, nq
      do h = 1, 2
        if (is == 1) q(1 - h, js:je, :, t) = whole_q(0, js:je, :, t) + (h - 0.5_wp) * slope(t)
        if (ie == ni) q(ni + h, js:je, :, t) = whole_q(ni + 1, js:je, :, t) + (h - 0.5_wp) * slope(t)
        if (js == 1) q(is:ie, 1 - h, :, t) = whole_q(is:ie, 0, :, t) + (h - 0.5_wp) * slope(t)
        if (je == nj) q(is:ie, nj + h, :, t) = whole_q(is:ie, nj + 1, :, t) + (h - 0.5_wp) * slope(t)
      end do
    end do
  end subroutine

  pure real(wp) function wave(i, period)
    integer, intent(in) :: i, period
    wave = sin(2 * pi * mod(i, period) / period)
  end function

  subroutine advect(tile)
    integer, intent(in) :: tile
    call advect_tracers(q, delp, flux_i(is:ie + 1, js:je, :), flux_j(is:ie, js:je + 1, :), area, nq, is, ie, js, je, ng, ni + 1, &
      tile, comm)
  end subroutine

  subroutine remap(tile)
    integer, intent(in) :: tile
    call remap_tracers(q, delp, ak, bk, 1, nq, is, ie, js, je, ng, ni + 1, tile, comm, nwat)
  end subroutine

  pure logical function matches(first, last)
    integer, intent(in) :: first, last
    matches = all(same(q(is:ie, js:je, :, first:last), whole_q(is:ie, js:je, :, first:last)))
  end function

end module

program fv3_module
  use mpi
  use fv3_plane
  use cslr
  use fv3_transport
  use test_host
  implicit none
  type(host) :: whole
  type(cslr_solver) :: solver
  type(grid_bounds), parameter :: bd = grid_bounds(1, n, 1, n, -2, n + 3, -2, n + 3)
  real(wp) :: area(-2:n + 3, -2:n + 3) = 2, dp1(-2:n + 3, -2:n + 3, levels), q(-2:n + 3, -2:n + 3, levels, tracers)
  real(wp), allocatable :: moments(:)
  integer :: tile, step, grid, ierror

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

  ! As in FV3, each grid has its own ranks. Here four hold a nest and two a periodic plane; then all hold one of each.
  call MPI_Comm_split(MPI_COMM_WORLD, merge(1, 2, tile <= 4), tile, grid, ierror)
  call run_plane(open_sides=tile <= 4, layout=[2, merge(2, 1, tile <= 4)], its_comm=grid)
  call run_plane(open_sides=.true., layout=[3, 2], its_comm=MPI_COMM_WORLD)
  call run_plane(open_sides=.false., layout=[2, 3], its_comm=MPI_COMM_WORLD)

  call be_refused(mistake=tile)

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
