! A small host model for the tests. The build makes one for each REAL_KIND.
module test_host
  use, intrinsic :: iso_fortran_env, only: int8, real32, real64
  use cslr
  implicit none
  private
  public :: check, refused, same, same_summary

  integer, parameter, public :: dp = real64, wp = REAL_KIND, other_kind = real32 + real64 - wp
  integer, parameter, public :: n = 8, levels = 4, tracers = 3

  integer, public :: stat
  character(500), public :: message

  type, public :: host
    type(cslr_config) :: config
    type(cslr_solver) :: solver
    real(wp), allocatable, dimension(:, :, :, :) :: air, air_to, flux_i, flux_j, flux_k, east, north
    real(wp), allocatable :: q(:, :, :, :, :), lattice(:, :, :, :, :), moments(:)
  contains
    procedure :: start, exercise
  end type

contains

  subroutine check(passed, what)
    logical, intent(in) :: passed
    character(*), intent(in) :: what
    if (.not. passed) error stop 'failed: ' // what
  end subroutine

  ! The last call that was given stat and message failed with this status, and said these words.
  subroutine refused(status, words)
    integer, intent(in) :: status
    character(*), intent(in) :: words
    call check(stat == status .and. index(message, words) > 0, words // ', but got: ' // trim(message))
  end subroutine

  ! Bit for bit, and with no arithmetic that could trap.
  elemental logical function same(a, b)
    real(wp), intent(in) :: a, b
    same = all(transfer(a, [0_int8]) == transfer(b, [0_int8]))
  end function

  logical function same_summary(a, b)
    type(cslr_summary), intent(in) :: a(:), b(:)
    same_summary = size(a) == tracers .and. all(transfer(a, [0_int8]) == transfer(b, [0_int8]))
  end function

  ! Uneven air, a tilted rotation at a Courant number near 1.5 for dt = 1, and a smooth, a sharp and a uniform tracer.
  subroutine start(self, options)
    class(host), intent(out) :: self
    type(cslr_config), intent(in) :: options
    real(dp), parameter :: radian = atan(1.0_dp) / 45
    real(dp), allocatable, dimension(:, :, :) :: lon, lat, area, wave
    integer :: k
    self%config = options
    self%config%n = n
    self%config%levels = levels
    self%config%tracers = tracers
    self%config%radius = 1
    self%config%precision = merge(CSLR_DOUBLE, CSLR_SINGLE, wp == dp)
    call self%solver%init(self%config)
    allocate (self%air(n, n, 6, levels), self%flux_i(n + 1, n, 6, levels), self%flux_j(n, n + 1, 6, levels), &
      self%east(2 * n + 1, 2 * n + 1, 6, levels), self%north(2 * n + 1, 2 * n + 1, 6, levels), self%q(n, n, 6, levels, tracers), &
      self%lattice(2 * n + 1, 2 * n + 1, 6, levels, tracers), self%moments(self%solver%moments_len()), source=0.0_wp)
    allocate (self%air_to(n, n, 6, levels), self%flux_k(n, n, 6, levels + 1), source=0.0_wp)
    allocate (wave(n, n, 6))

    call self%solver%wind_points(lon, lat)
    do k = 1, levels
      self%east(:, :, :, k) = real((0.24_dp * cos(lat * radian) + 0.18_dp * sin(lat * radian) * cos(lon * radian)) / k, wp)
      self%north(:, :, :, k) = real(-0.18_dp * sin(lon * radian) / k, wp)
    end do
    call self%solver%centres(lon, lat)
    call self%solver%areas(area)
    do k = 1, levels
      wave(:, :, :) = cos(lat * radian) * sin(lon * radian + k)
      self%air(:, :, :, k) = real(area * (1 + wave / 5), wp)
      self%air_to(:, :, :, k) = real(area * (1 + wave / 10), wp)
      self%q(:, :, :, k, 1) = real(1 + wave, wp) / 2
      self%q(:, :, :, k, 2) = merge(1, 0, wave > 0.3_dp)
      self%q(:, :, :, k, 3) = 0.25_wp
    end do
  end subroutine

  ! Every call that takes arrays.
  subroutine exercise(self, summary)
    class(host), intent(inout) :: self
    type(cslr_summary), allocatable, intent(out) :: summary(:)
    real(wp), allocatable :: lagrangian(:, :, :, :)
    call self%solver%init_moments(self%air, self%q, self%moments)
    call self%solver%mass_fluxes(1.0_dp, self%east, self%north, self%air, self%flux_i, self%flux_j)
    call self%solver%advect(self%air, self%flux_i, self%flux_j, self%q, self%moments)
    call self%solver%balance(self%air, self%air_to, self%flux_i, self%flux_j, self%flux_k)
    call self%solver%advect_3d(self%air, self%flux_i, self%flux_j, self%flux_k, self%q, self%moments)
    ! With no vertical flux the same step moves the layers instead, and the remap brings them back.
    call self%solver%balance(self%air, self%air_to, self%flux_i, self%flux_j, self%flux_k)
    lagrangian = self%air
    call self%solver%advect(lagrangian, self%flux_i, self%flux_j, self%q)
    call self%solver%remap(lagrangian, self%air_to, self%q)
    call self%solver%get_moments(self%moments, self%lattice)
    call self%solver%set_moments(self%lattice, self%moments)
    call self%solver%advect_density(1.0_dp, self%east, self%north, self%q, self%moments)
    call self%solver%summarise(self%air, self%q, summary)
  end subroutine

end module
