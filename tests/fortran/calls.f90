! The module's own work: defaults, counting from 1, stat and errmsg, the grid calls and the log.
! With an argument, it makes a mistake and gives no stat.
module log_counter
  implicit none
  integer :: lines = 0
contains
  subroutine count_line(level, message)
    integer, intent(in) :: level
    character(*), intent(in) :: message
    if (level > 0 .and. len_trim(message) > 0) lines = lines + 1
  end subroutine
end module

program calls
  use, intrinsic :: iso_c_binding
  use cslr
  use log_counter
  use test_host
  implicit none
  type(host) :: h

  call h%start(cslr_config())
  if (command_argument_count() > 0) then
    call h%solver%advect(h%air, h%flux_j, h%flux_i, h%q)
    print '(a)', 'went on'
  end if
  call check(verify(cslr_version(), '0123456789.') == 0 .and. len(cslr_version()) >= 5, 'the version')
  call defaults_are_the_librarys()
  call mistakes_set_stat_and_errmsg()
  call bounds_count_tracers_from_one()
  call balanced_fluxes_lead_to_the_target()
  call a_scheme_changes_in_one_line()
  call a_grid_is_recognised()
  call the_log_reaches_a_handler()
  call a_finalized_solver_gives_errors()

contains

  subroutine defaults_are_the_librarys()
    interface
      integer(c_int32_t) function cslr_config_init(config, size) bind(c)
        import
        implicit none
        type(cslr_config), intent(inout) :: config
        integer(c_size_t), value, intent(in) :: size
      end function
    end interface
    type(cslr_config) :: from_c
    from_c = h%config
    call check(cslr_config_init(from_c, c_sizeof(from_c)) == CSLR_OK, 'the size of cslr_config')
    call check(all(transfer(from_c, [0_c_int8_t]) == transfer(cslr_config(), [0_c_int8_t])), 'the defaults')
  end subroutine

  subroutine mistakes_set_stat_and_errmsg()
    real(wp) :: q(n, n, 6, levels, tracers)
    real(other_kind), allocatable :: wrong(:)
    q = h%q
    call h%solver%init(cslr_config(n=2), stat, message)
    call refused(CSLR_ERROR_SIZE, 'n is')
    message = 'as it was'
    call h%solver%init_moments(h%air, q, h%moments, stat, message)
    call check(stat == CSLR_OK .and. message == 'as it was', 'a failed init leaves the solver, and success leaves errmsg')

    call h%solver%advect(h%air, h%flux_j, h%flux_i, q, h%moments, stat, message)
    call refused(CSLR_ERROR_SIZE, 'flux_i has')
    call h%solver%advect(h%air(:, :, 1, :), h%flux_i(:, :, 1, :), h%flux_j(:, :, 1, :), q(:, :, 1, :, :), stat=stat, errmsg=message)
    call refused(CSLR_ERROR_SIZE, 'air has')
    call h%solver%advect(h%air, h%flux_i, h%flux_j, q(:, :, :, :, 1:0), h%moments, stat, message)
    call refused(CSLR_ERROR_SIZE, 'q has')
    call h%solver%advect(h%air, h%flux_i, h%flux_j, q, h%moments(1:0), stat, message)
    call refused(CSLR_ERROR_SIZE, 'moments has')
    call h%solver%advect(h%air, h%flux_i, h%flux_j, q, h%moments(size(h%moments):1:-1), stat, message)
    call refused(CSLR_ERROR_ARGUMENT, 'contiguous')
    allocate (wrong(size(h%moments)))
    call h%solver%init_moments(real(h%air, other_kind), real(q, other_kind), wrong, stat, message)
    call refused(CSLR_ERROR_ARGUMENT, 'config.precision')
    call h%solver%set_order(air='kji', q='ijkk', stat=stat, errmsg=message)
    call refused(CSLR_ERROR_ARGUMENT, "q='ijkk'")
    call h%solver%set_order(air='ijkt', stat=stat, errmsg=message)
    call refused(CSLR_ERROR_ARGUMENT, "air='ijkt'")
    call check(all(same(q, h%q)), 'nothing changed')
  end subroutine

  subroutine bounds_count_tracers_from_one()
    type(cslr_summary), allocatable :: summary(:)
    type(cslr_step) :: step
    integer :: k
    call h%solver%set_bounds(0, 0.0_dp, 1.0_dp, stat, message)
    call refused(CSLR_ERROR_ARGUMENT, '1 to 3 in Fortran')
    call h%solver%set_bounds(tracers + 1, 0.0_dp, 1.0_dp, stat, message)
    call refused(CSLR_ERROR_ARGUMENT, '1 to 3 in Fortran')
    call h%solver%set_bounds(2, 0.0_dp, 1.0_dp)
    h%q(:, :, :, :, 1) = h%q(:, :, :, :, 2)
    ! Only with moments does a tracer overshoot where no bound stops it.
    call h%solver%init_moments(h%air, h%q, h%moments)
    do k = 1, 3
      call h%solver%mass_fluxes(1.0_dp, h%east, h%north, h%air, h%flux_i, h%flux_j)
      call h%solver%advect(h%air, h%flux_i, h%flux_j, h%q, h%moments)
    end do
    call h%solver%summarise(h%air, h%q, summary)
    call check(summary(2)%max <= 1 .and. summary(1)%max > 1, 'only the second tracer has an upper bound')
    call h%solver%last_step(step)
    call check(step%courant > 1 .and. step%courant < 3 .and. step%substeps == 1, 'the last step')
  end subroutine

  subroutine balanced_fluxes_lead_to_the_target()
    real(wp), parameter :: tolerance = merge(1e-9_wp, 1e-5_wp, wp == dp)
    type(cslr_balance_report) :: report
    call h%solver%balance(h%air, h%air_to, h%flux_i, h%flux_j, h%flux_k(:, :, :, :levels), stat, message)
    call refused(CSLR_ERROR_SIZE, 'flux_k has')
    call h%solver%balance(air=h%air, air_to=h%air_to, flux_i=h%flux_i, flux_j=h%flux_j, flux_k=h%flux_k)
    call h%solver%last_balance(report)
    call check(report%correction > 0.01_dp .and. report%iterations > 0, 'the last balance')
    call h%solver%advect_3d(h%air, h%flux_i, h%flux_j, h%flux_k, h%q)
    call check(all(abs(h%air / h%air_to - 1) < tolerance), 'the air after a balanced step')
    call h%solver%remap(air=h%air, air_to=h%air_to(:, :, :, levels:1:-1), q=h%q)
    call check(all(abs(h%air / h%air_to(:, :, :, levels:1:-1) - 1) < tolerance), 'the air after a remap')
  end subroutine

  subroutine a_scheme_changes_in_one_line()
    type(host) :: empty, none
    call empty%start(cslr_config(scheme=CSLR_SCHEME_MONOTONE7))
    call none%start(cslr_config(scheme=CSLR_SCHEME_MONOTONE7))
    call check(size(empty%moments) == 0, 'MONOTONE7 has no moments')
    call empty%solver%init_moments(empty%air, empty%q, empty%moments)
    call empty%solver%mass_fluxes(1.0_dp, empty%east, empty%north, empty%air, empty%flux_i, empty%flux_j)
    call empty%solver%advect(empty%air, empty%flux_i, empty%flux_j, empty%q, empty%moments)
    call check(.not. all(same(empty%q, none%q)), 'the tracers move')
    call none%solver%init_moments(none%air, none%q)
    call none%solver%advect(none%air, empty%flux_i, empty%flux_j, none%q)
    call check(all(same(empty%q, none%q)), 'empty moments are as none')
    call empty%solver%finalize()
    call none%solver%finalize()
  end subroutine

  subroutine a_grid_is_recognised()
    type(cslr_solver) :: fv3
    type(cslr_config) :: found
    real(dp), allocatable :: lon(:, :, :), lat(:, :, :)
    call fv3%init(cslr_config(n=6, panels=CSLR_PANELS_FV3, spacing=CSLR_SPACING_EQUI_EDGE, longitude_shift=-10))
    call fv3%corners(lon, lat)
    call check(all(shape(lat) == [7, 7, 6]) .and. abs(lon(1, 1, 1) - 305) < 1e-12_dp, "FV3's first corner")
    call fv3%centres(lon, lat)
    call cslr_recognise(found, lon, lat)
    call check(found%n == 6 .and. found%panels == CSLR_PANELS_FV3 .and. abs(found%longitude_shift + 10) < 1e-6_dp, 'recognise')
    call cslr_recognise(found, lon, lat(:, :, 1:5), stat, message)
    call refused(CSLR_ERROR_SIZE, '(n, n, 6)')
    call fv3%finalize()
  end subroutine

  subroutine the_log_reaches_a_handler()
    call cslr_set_log(count_line, CSLR_LOG_DEBUG)
    call h%solver%advect_density(1.0_dp, h%east, h%north, h%q)
    call check(lines > 0, 'a step is logged')
    lines = 0
    call cslr_set_log()
    call h%solver%advect_density(1.0_dp, h%east, h%north, h%q)
    call check(lines == 0, 'the handler is gone')
    call cslr_set_log(count_line, 9, stat, message)
    call refused(CSLR_ERROR_ARGUMENT, 'CSLR_LOG_')
  end subroutine

  subroutine a_finalized_solver_gives_errors()
    call h%solver%finalize()
    call h%solver%finalize()
    call check(h%solver%moments_len() == 0, 'no moments')
    call h%solver%advect(h%air, h%flux_i, h%flux_j, h%q, stat=stat, errmsg=message)
    call refused(CSLR_ERROR_ARGUMENT, 'solver is null')
  end subroutine

end program
