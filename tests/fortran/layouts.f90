! Sections and other orders of dimensions give the result of whole arrays, bit for bit.
program layouts
  use cslr
  use test_host
  implicit none
  type(host) :: h, expected

  call h%start(cslr_config())
  call h%solver%mass_fluxes(1.0_dp, h%east, h%north, h%air, h%flux_i, h%flux_j)
  call expected%start(cslr_config())
  call expected%solver%advect(expected%air, h%flux_i, h%flux_j, expected%q)
  call check(.not. all(same(expected%q, h%q)), 'the tracers move')

  call halos_are_untouched()
  call sections_are_not_copied()
  call one_array_can_hold_air_and_tracers()
  call components_of_a_derived_type_work()
  call levels_and_tracers_can_come_first()
  call h%solver%finalize()
  call expected%solver%finalize()

contains

  subroutine halos_are_untouched()
    real(wp), allocatable :: air(:, :, :, :), q(:, :, :, :, :)
    allocate (air(0:n + 1, 0:n + 1, 6, levels), q(-2:n + 3, -2:n + 3, 6, levels, 2 * tracers), source=-1.0_wp)
    air(1:n, 1:n, :, :) = h%air
    q(1:n, 1:n, :, levels:1:-1, ::2) = h%q
    call h%solver%advect(air(1:n, 1:n, :, :), h%flux_i, h%flux_j, q(1:n, 1:n, :, levels:1:-1, ::2))
    call check(all(same(q(1:n, 1:n, :, levels:1:-1, ::2), expected%q)), 'q with a halo')
    call check(all(same(air(1:n, 1:n, :, :), expected%air)), 'air with a halo')
    call check(count(.not. same(q, -1.0_wp)) == size(h%q) .and. count(.not. same(air, -1.0_wp)) == size(h%air), 'the halos')
  end subroutine

  ! The library sees that two sections share cells. It could not if either were a copy.
  subroutine sections_are_not_copied()
    real(wp), allocatable :: q(:, :, :, :, :)
    character(200) :: message
    integer :: stat
    allocate (q(-2:n + 3, -2:n + 3, 6, levels, tracers), source=1.0_wp)
    call h%solver%advect(q(1:n, 1:n, :, :, 2), h%flux_i, h%flux_j, q(1:n, 1:n, :, :, :), stat=stat, errmsg=message)
    call check(stat == CSLR_ERROR_ARGUMENT .and. index(message, 'air overlaps q') == 1, 'air and q lie in place')
    call h%solver%advect(h%air, q(1:n + 1, 1:n, :, :, 3), h%flux_j, q(1:n, 1:n, :, :, :), stat=stat, errmsg=message)
    call check(stat == CSLR_ERROR_ARGUMENT .and. index(message, 'q overlaps flux_i') == 1, 'the flux lies in place')
  end subroutine

  subroutine one_array_can_hold_air_and_tracers()
    real(wp), allocatable :: state(:, :, :, :, :)
    allocate (state(0:tracers, n, n, 6, levels))
    state(0, :, :, :, :) = h%air
    state(1:, :, :, :, :) = reshape(h%q, [tracers, n, n, 6, levels], order=[2, 3, 4, 5, 1])
    call h%solver%set_order(q='tijbk')
    call h%solver%advect(state(0, :, :, :, :), h%flux_i, h%flux_j, state(1:, :, :, :, :))
    call h%solver%set_order(q='ijbkt')
    call check(all(same(state(2, :, :, :, :), expected%q(:, :, :, :, 2))), 'interleaved air and tracers')
  end subroutine

  subroutine components_of_a_derived_type_work()
    type cell
      real(wp) :: heat, air
    end type
    type(cell) :: cells(n, n, 6, levels)
    real(wp) :: q(n, n, 6, levels, tracers)
    cells%heat = -1
    cells%air = h%air
    q = h%q
    call h%solver%advect(cells%air, h%flux_i, h%flux_j, q)
    call check(all(same(cells%air, expected%air) .and. same(cells%heat, -1.0_wp)) .and. all(same(q, expected%q)), 'cells%air')
  end subroutine

  subroutine levels_and_tracers_can_come_first()
    type(cslr_summary), allocatable :: summary(:), expected_summary(:)
    type(host) :: turned
    call turned%start(cslr_config())
    call turned%solver%set_order(air='kij', q='tkijb')
    turned%air = levels_first(h%air)
    turned%air_to = levels_first(h%air_to)
    turned%flux_k = levels_first(h%flux_k)
    turned%flux_i = levels_first(h%flux_i)
    turned%flux_j = levels_first(h%flux_j)
    turned%east = levels_first(h%east)
    turned%north = levels_first(h%north)
    turned%q = tracers_first(h%q)
    turned%lattice = tracers_first(h%lattice)
    call turned%exercise(summary)
    call h%exercise(expected_summary)
    call check(all(same(turned%q, tracers_first(h%q))) .and. all(same(turned%air, levels_first(h%air))), 'another order')
    call check(all(same(turned%moments, h%moments)) .and. same_summary(summary, expected_summary), 'moments in another order')
    call check(all(same(turned%flux_k, levels_first(h%flux_k))) .and. any(abs(h%flux_k) > 0), 'flux_k in another order')
    call turned%solver%finalize()
  end subroutine

  function levels_first(a)
    real(wp), intent(in) :: a(:, :, :, :)
    real(wp) :: levels_first(size(a, 4), size(a, 1), size(a, 2), 6)
    levels_first = reshape(a, shape(levels_first), order=[2, 3, 4, 1])
  end function

  function tracers_first(a)
    real(wp), intent(in) :: a(:, :, :, :, :)
    real(wp) :: tracers_first(tracers, levels, size(a, 1), size(a, 2), 6)
    tracers_first = reshape(a, shape(tracers_first), order=[3, 4, 5, 2, 1])
  end function

end program
