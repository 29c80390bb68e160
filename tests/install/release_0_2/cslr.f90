! cslr: conservative semi-Lagrangian tracer transport on the cubed sphere. Fortran 2018.
!
! The calls are those of cslr.h, which gives units and shapes; docs/reference.md describes both. Here:
!  * Tracers, panels and cells count from 1.
!  * Arrays are real64 or real32, as config%precision says. Sections go in as they lie, with no copy.
!  * A rank with one block may leave out the block dimension, and set_order allows any order of dimensions.
!  * With stat, a failure sets it and errmsg. Without stat, a failure stops the program with its message.
!
! It is one file with no preprocessing, so that a host can compile it with its own compiler and build system.
! scripts/fortran-module writes it from fortran/template. Edit the template, not this file.
module cslr
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: int64, real32, real64
  implicit none
  private
  public :: cslr_recognise, cslr_set_log, cslr_version

  integer, parameter, public :: CSLR_OK = 0, CSLR_ERROR_ARGUMENT = 1, CSLR_ERROR_SIZE = 2, CSLR_ERROR_NOT_FINITE = 3, &
    CSLR_ERROR_AIR_MASS = 4, CSLR_ERROR_RIM_FLUX = 5, CSLR_ERROR_FLUX = 6, CSLR_ERROR_MOMENTS = 7, CSLR_ERROR_BLOCKS = 8, &
    CSLR_ERROR_MEMORY = 9, CSLR_ERROR_EXCHANGE = 10, CSLR_ERROR_INTERNAL = 11
  integer, parameter, public :: CSLR_SCHEME_CSLR1M = 0, CSLR_SCHEME_CSLR1 = 1, CSLR_SCHEME_CSLR0 = 2, CSLR_SCHEME_CSL2 = 3, &
    CSLR_SCHEME_QUARTIC = 4, CSLR_SCHEME_MONOTONE7 = 5, CSLR_SCHEME_LINEAR7 = 6
  integer, parameter, public :: CSLR_PANELS_STANDARD = 0, CSLR_PANELS_FV3 = 1, CSLR_PANELS_CAM_SE = 2, CSLR_PANELS_LFRIC = 3, &
    CSLR_PANELS_LFRIC_MESH = 4, CSLR_PANELS_CUSTOM = 5
  integer, parameter, public :: CSLR_SPACING_EQUIANGULAR = 0, CSLR_SPACING_EQUI_EDGE = 1
  integer, parameter, public :: CSLR_DOUBLE = 0, CSLR_SINGLE = 1
  integer, parameter, public :: CSLR_LOG_ERROR = 1, CSLR_LOG_WARN = 2, CSLR_LOG_INFO = 3, CSLR_LOG_DEBUG = 4
  integer, parameter, public :: CSLR_REDUCE_MAX = 0, CSLR_REDUCE_SUM = 1

  ! It starts with the defaults, so cslr_config(n=96, levels=72, tracers=40) is complete.
  type, bind(c), public :: cslr_config
    integer(c_int32_t), private :: size = 128
    integer(c_int32_t) :: n = 0
    integer(c_int32_t) :: levels = 1
    integer(c_int32_t) :: tracers = 1
    integer(c_int32_t) :: scheme = CSLR_SCHEME_CSLR1M
    integer(c_int32_t) :: panels = CSLR_PANELS_STANDARD
    integer(c_int32_t) :: threads = 1
    integer(c_int32_t) :: precision = CSLR_DOUBLE
    integer(c_int32_t) :: check_values = 1
    integer(c_int32_t) :: spacing = CSLR_SPACING_EQUIANGULAR
    integer(c_int32_t) :: axes(3, 6) = 0
    real(c_double) :: longitude_shift = 0
    real(c_double) :: radius = 6.371e6_c_double
  end type

  ! Cells i to i + ni - 1 and j to j + nj - 1 of a panel.
  type, bind(c), public :: cslr_block
    integer(c_int32_t) :: panel, i, j, ni, nj
  end type

  ! For a host with communication of its own. MPI hosts use the module cslr_mpi.
  type, bind(c), public :: cslr_exchange
    type(c_ptr) :: context = c_null_ptr
    integer(c_int32_t) :: rank = 0, ranks = 1
    type(c_funptr) :: exchange = c_null_funptr, reduce = c_null_funptr, release = c_null_funptr
    type(c_ptr) :: refusal = c_null_ptr
  end type

  type, bind(c), public :: cslr_step
    real(c_double) :: courant = 0
    integer(c_int64_t) :: substeps = 0, messages = 0, bytes = 0, reductions = 0
  end type

  type, bind(c), public :: cslr_balance_report
    real(c_double) :: correction = 0
    integer(c_int64_t) :: iterations = 0
  end type

  type, bind(c), public :: cslr_summary
    real(c_double) :: mass = 0, min = 0, max = 0
  end type

  type, bind(c) :: cslr_array
    type(c_ptr) :: data = c_null_ptr
    integer(c_int32_t) :: precision = CSLR_DOUBLE, rank = 0
    integer(c_int64_t) :: shape(5) = 1, strides(5) = 0
  end type

  ! The library's order of dimensions: i, j, block, level, tracer.
  character(*), parameter :: DIMENSIONS = 'ijbkt'

  ! Assignment copies the handle, not the solver: finalize only one of the copies.
  type, public :: cslr_solver
    private
    type(c_ptr) :: handle = c_null_ptr
    integer :: ni = 0, nj = 0, blocks = 0, tracers = 0
    character(4) :: air_order = DIMENSIONS(1:4)
    character(5) :: q_order = DIMENSIONS
  contains
    procedure, private :: init_sphere, init_blocks
    generic :: init => init_sphere, init_blocks
    procedure :: finalize, set_bounds, set_order, moments_len, last_step, last_balance, centres, corners, wind_points, areas
    procedure, private :: advect_64, advect_32, advect_64_one, advect_32_one
    generic :: advect => advect_64, advect_32, advect_64_one, advect_32_one
    procedure, private :: advect_density_64, advect_density_32, advect_density_64_one, advect_density_32_one
    generic :: advect_density => advect_density_64, advect_density_32, advect_density_64_one, advect_density_32_one
    procedure, private :: advect_3d_64, advect_3d_32, advect_3d_64_one, advect_3d_32_one
    generic :: advect_3d => advect_3d_64, advect_3d_32, advect_3d_64_one, advect_3d_32_one
    procedure, private :: balance_64, balance_32, balance_64_one, balance_32_one
    generic :: balance => balance_64, balance_32, balance_64_one, balance_32_one
    procedure, private :: remap_64, remap_32, remap_64_one, remap_32_one
    generic :: remap => remap_64, remap_32, remap_64_one, remap_32_one
    procedure, private :: mass_fluxes_64, mass_fluxes_32, mass_fluxes_64_one, mass_fluxes_32_one
    generic :: mass_fluxes => mass_fluxes_64, mass_fluxes_32, mass_fluxes_64_one, mass_fluxes_32_one
    procedure, private :: init_moments_64, init_moments_32, init_moments_64_one, init_moments_32_one
    generic :: init_moments => init_moments_64, init_moments_32, init_moments_64_one, init_moments_32_one
    procedure, private :: set_moments_64, set_moments_32, set_moments_64_one, set_moments_32_one
    generic :: set_moments => set_moments_64, set_moments_32, set_moments_64_one, set_moments_32_one
    procedure, private :: get_moments_64, get_moments_32, get_moments_64_one, get_moments_32_one
    generic :: get_moments => get_moments_64, get_moments_32, get_moments_64_one, get_moments_32_one
    procedure, private :: summarise_64, summarise_32, summarise_64_one, summarise_32_one
    generic :: summarise => summarise_64, summarise_32, summarise_64_one, summarise_32_one
  end type

  abstract interface
    subroutine log_handler(level, message)
      implicit none
      integer, intent(in) :: level
      character(*), intent(in) :: message
    end subroutine
  end interface

  procedure(log_handler), pointer :: host_log => null()

  interface view
    module procedure view3_64, view4_64, view5_64, view3_32, view4_32, view5_32
  end interface

  interface
    integer(c_int32_t) function c_init(config, solver) bind(c, name='cslr_init')
      import
      implicit none
      type(cslr_config), intent(in) :: config
      type(c_ptr), intent(out) :: solver
    end function
    integer(c_int32_t) function c_init_blocks(config, blocks, block_count, exchange, solver) bind(c, name='cslr_init_blocks')
      import
      implicit none
      type(cslr_config), intent(in) :: config
      type(cslr_block), intent(in) :: blocks(*)
      integer(c_int32_t), value, intent(in) :: block_count
      type(cslr_exchange), intent(in) :: exchange
      type(c_ptr), intent(out) :: solver
    end function
    integer(c_int32_t) function c_finalize(solver) bind(c, name='cslr_finalize')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
    end function
    integer(c_int32_t) function c_set_bounds(solver, tracer, lower, upper) bind(c, name='cslr_set_bounds')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      integer(c_int32_t), value, intent(in) :: tracer
      real(c_double), value, intent(in) :: lower, upper
    end function
    integer(c_int32_t) function c_moments_len(solver, length) bind(c, name='cslr_moments_len')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      integer(c_size_t), intent(inout) :: length
    end function
    integer(c_int32_t) function c_last_step(solver, step) bind(c, name='cslr_last_step')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      type(cslr_step), intent(inout) :: step
    end function
    integer(c_int32_t) function c_last_balance(solver, report) bind(c, name='cslr_last_balance')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      type(cslr_balance_report), intent(inout) :: report
    end function
    integer(c_int32_t) function c_centres(solver, longitude, latitude) bind(c, name='cslr_centres')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      real(c_double), intent(out) :: longitude(*), latitude(*)
    end function
    integer(c_int32_t) function c_corners(solver, longitude, latitude) bind(c, name='cslr_corners')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      real(c_double), intent(out) :: longitude(*), latitude(*)
    end function
    integer(c_int32_t) function c_wind_points(solver, longitude, latitude) bind(c, name='cslr_wind_points')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      real(c_double), intent(out) :: longitude(*), latitude(*)
    end function
    integer(c_int32_t) function c_areas(solver, area) bind(c, name='cslr_areas')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      real(c_double), intent(out) :: area(*)
    end function
    integer(c_int32_t) function c_recognise(config, n, longitude, latitude) bind(c, name='cslr_recognise')
      import
      implicit none
      type(cslr_config), intent(inout) :: config
      integer(c_int32_t), value, intent(in) :: n
      real(c_double), intent(in) :: longitude(*), latitude(*)
    end function
    integer(c_int32_t) function c_set_log(callback, context, level) bind(c, name='cslr_set_log')
      import
      implicit none
      type(c_funptr), value, intent(in) :: callback
      type(c_ptr), value, intent(in) :: context
      integer(c_int32_t), value, intent(in) :: level
    end function
    type(c_ptr) function c_last_error() bind(c, name='cslr_last_error')
      import
      implicit none
    end function
    type(c_ptr) function c_version() bind(c, name='cslr_version')
      import
      implicit none
    end function
    integer(c_size_t) function c_strlen(string) bind(c, name='strlen')
      import
      implicit none
      type(c_ptr), value, intent(in) :: string
    end function
    integer(c_int32_t) function c_advect(solver, air, flux_i, flux_j, q, moments) &
      bind(c, name='cslr_advect_strided')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      type(cslr_array), intent(in) :: air, flux_i, flux_j, q, moments
    end function
    integer(c_int32_t) function c_advect_density(solver, dt, east, north, q, moments) &
      bind(c, name='cslr_advect_density_strided')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      real(c_double), value, intent(in) :: dt
      type(cslr_array), intent(in) :: east, north, q, moments
    end function
    integer(c_int32_t) function c_advect_3d(solver, air, flux_i, flux_j, flux_k, q, moments) &
      bind(c, name='cslr_advect_3d_strided')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      type(cslr_array), intent(in) :: air, flux_i, flux_j, flux_k, q, moments
    end function
    integer(c_int32_t) function c_balance(solver, air, air_to, flux_i, flux_j, flux_k) &
      bind(c, name='cslr_balance_strided')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      type(cslr_array), intent(in) :: air, air_to, flux_i, flux_j, flux_k
    end function
    integer(c_int32_t) function c_remap(solver, air, air_to, q) &
      bind(c, name='cslr_remap_strided')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      type(cslr_array), intent(in) :: air, air_to, q
    end function
    integer(c_int32_t) function c_mass_fluxes(solver, dt, east, north, air, flux_i, flux_j) &
      bind(c, name='cslr_mass_fluxes_strided')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      real(c_double), value, intent(in) :: dt
      type(cslr_array), intent(in) :: east, north, air, flux_i, flux_j
    end function
    integer(c_int32_t) function c_init_moments(solver, air, q, moments) &
      bind(c, name='cslr_init_moments_strided')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      type(cslr_array), intent(in) :: air, q, moments
    end function
    integer(c_int32_t) function c_set_moments(solver, lattice, moments) &
      bind(c, name='cslr_set_moments_strided')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      type(cslr_array), intent(in) :: lattice, moments
    end function
    integer(c_int32_t) function c_get_moments(solver, moments, lattice) &
      bind(c, name='cslr_get_moments_strided')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      type(cslr_array), intent(in) :: moments, lattice
    end function
    integer(c_int32_t) function c_summarise(solver, air, q, summary) &
      bind(c, name='cslr_summarise_strided')
      import
      implicit none
      type(c_ptr), value, intent(in) :: solver
      type(cslr_array), intent(in) :: air, q
      type(cslr_summary), intent(inout) :: summary(*)
    end function
  end interface

contains

  ! The whole sphere on one process. A solver that is already in use is replaced, if the call succeeds.
  subroutine init_sphere(self, config, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    type(cslr_config), intent(in) :: config
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: handle
    call check(c_init(config, handle), stat, errmsg)
    call adopt(self, handle, config%n, config%n, 6, config%tracers)
  end subroutine

  subroutine init_blocks(self, config, blocks, exchange, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    type(cslr_config), intent(in) :: config
    type(cslr_block), intent(in) :: blocks(:)
    type(cslr_exchange), intent(in) :: exchange
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(cslr_block) :: from_zero(size(blocks))
    type(c_ptr) :: handle
    from_zero = blocks
    from_zero%panel = blocks%panel - 1_c_int32_t
    from_zero%i = blocks%i - 1_c_int32_t
    from_zero%j = blocks%j - 1_c_int32_t
    call check(c_init_blocks(config, from_zero, size(blocks, kind=c_int32_t), exchange, handle), stat, errmsg)
    call adopt(self, handle, max(maxval(blocks%ni), 0_c_int32_t), max(maxval(blocks%nj), 0_c_int32_t), size(blocks), config%tracers)
  end subroutine

  subroutine adopt(self, handle, ni, nj, blocks, tracers)
    class(cslr_solver), intent(inout) :: self
    type(c_ptr), intent(in) :: handle
    integer(c_int32_t), intent(in) :: ni, nj, tracers
    integer, intent(in) :: blocks
    if (.not. c_associated(handle)) return
    call self%finalize()
    self%handle = handle
    self%ni = ni
    self%nj = nj
    self%blocks = blocks
    self%tracers = tracers
  end subroutine

  ! It does nothing to a solver that is not in use.
  subroutine finalize(self, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_finalize(self%handle), stat, errmsg)
    self%handle = c_null_ptr
  end subroutine

  subroutine set_bounds(self, tracer, lower, upper, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    integer, intent(in) :: tracer
    real(real64), intent(in) :: lower, upper
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_set_bounds(self%handle, int(tracer - 1, c_int32_t), lower, upper), stat, errmsg)
  end subroutine

  ! Names the dimensions of the host's arrays in later calls: i, j, b (block or panel), k (level) and t (tracer).
  ! air also covers air_to, the fluxes and winds, and q the lattice. The defaults are air='ijbk' and q='ijbkt'.
  subroutine set_order(self, air, q, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    character(*), intent(in), optional :: air, q
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(5) :: orders(2)
    orders = [character(5) :: self%air_order, self%q_order]
    if (present(air)) orders(1) = completed(trim(air), DIMENSIONS(1:4))
    if (present(q)) orders(2) = completed(trim(q), DIMENSIONS)
    if (orders(1) == ' ') then
      call fail(CSLR_ERROR_ARGUMENT, "air='" // air // "' must have i, j and k once each, and may have b", stat, errmsg)
    else if (orders(2) == ' ') then
      call fail(CSLR_ERROR_ARGUMENT, "q='" // q // "' must have i, j, k and t once each, and may have b", stat, errmsg)
    else
      self%air_order = orders(1)(1:4)
      self%q_order = orders(2)
      if (present(stat)) stat = CSLR_OK
    end if
  end subroutine

  ! The order with b added at the end if it has none, or blank if that is no permutation of the letters.
  pure character(5) function completed(order, letters)
    character(*), intent(in) :: order, letters
    character(:), allocatable :: full
    full = order
    if (index(order, 'b') == 0) full = order // 'b'
    completed = ' '
    if (len(full) == len(letters) .and. verify(letters, full) == 0) completed = full
  end function

  ! It is 0 for a solver that is not in use.
  integer(int64) function moments_len(self)
    class(cslr_solver), intent(in) :: self
    integer(c_size_t) :: length
    length = 0
    if (c_associated(self%handle)) call check(c_moments_len(self%handle, length))
    moments_len = length
  end function

  subroutine last_step(self, step, stat, errmsg)
    class(cslr_solver), intent(in) :: self
    type(cslr_step), intent(out) :: step
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_last_step(self%handle, step), stat, errmsg)
  end subroutine

  subroutine last_balance(self, report, stat, errmsg)
    class(cslr_solver), intent(in) :: self
    type(cslr_balance_report), intent(out) :: report
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_last_balance(self%handle, report), stat, errmsg)
  end subroutine

  ! The grid calls allocate their results, as (i, j, block).

  subroutine centres(self, longitude, latitude, stat, errmsg)
    class(cslr_solver), intent(in) :: self
    real(real64), allocatable, intent(out) :: longitude(:, :, :), latitude(:, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call make_room([self%ni, self%nj, self%blocks], longitude, latitude, stat, errmsg)
    if (allocated(longitude)) call check(c_centres(self%handle, longitude, latitude), stat, errmsg)
  end subroutine

  subroutine corners(self, longitude, latitude, stat, errmsg)
    class(cslr_solver), intent(in) :: self
    real(real64), allocatable, intent(out) :: longitude(:, :, :), latitude(:, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call make_room([self%ni + 1, self%nj + 1, self%blocks], longitude, latitude, stat, errmsg)
    if (allocated(longitude)) call check(c_corners(self%handle, longitude, latitude), stat, errmsg)
  end subroutine

  subroutine wind_points(self, longitude, latitude, stat, errmsg)
    class(cslr_solver), intent(in) :: self
    real(real64), allocatable, intent(out) :: longitude(:, :, :), latitude(:, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call make_room([2 * self%ni + 1, 2 * self%nj + 1, self%blocks], longitude, latitude, stat, errmsg)
    if (allocated(longitude)) call check(c_wind_points(self%handle, longitude, latitude), stat, errmsg)
  end subroutine

  subroutine areas(self, area, stat, errmsg)
    class(cslr_solver), intent(in) :: self
    real(real64), allocatable, intent(out) :: area(:, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call make_room([self%ni, self%nj, self%blocks], area, stat=stat, errmsg=errmsg)
    if (allocated(area)) call check(c_areas(self%handle, area), stat, errmsg)
  end subroutine

  ! Allocates both arrays or neither.
  subroutine make_room(extents, first, second, stat, errmsg)
    integer, intent(in) :: extents(3)
    real(real64), allocatable, intent(inout) :: first(:, :, :)
    real(real64), allocatable, intent(inout), optional :: second(:, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer :: status
    allocate (first(extents(1), extents(2), extents(3)), stat=status)
    if (status == 0 .and. present(second)) allocate (second, mold=first, stat=status)
    if (status == 0) return
    if (allocated(first)) deallocate (first)
    call fail(CSLR_ERROR_MEMORY, 'there is not enough memory for the grid arrays', stat, errmsg)
  end subroutine

  ! Sets n, panels, axes, spacing and longitude_shift from the host's cell centres, each (n, n, 6), in degrees.
  subroutine cslr_recognise(config, longitude, latitude, stat, errmsg)
    type(cslr_config), intent(inout) :: config
    real(real64), intent(in) :: longitude(:, :, :), latitude(:, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer :: n
    n = size(longitude, 1)
    if (any(shape(longitude) /= [n, n, 6] .or. shape(latitude) /= [n, n, 6])) then
      call fail(CSLR_ERROR_SIZE, 'longitude and latitude must both have the shape (n, n, 6)', stat, errmsg)
    else
      call check(c_recognise(config, int(n, c_int32_t), longitude, latitude), stat, errmsg)
    end if
  end subroutine

  ! The array calls, for each kind, with the block dimension and (_one) without. They only describe their arguments:
  ! the library makes every check, so that all ranks learn of a mistake.

  subroutine advect_64(self, air, flux_i, flux_j, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(inout), target :: air(:, :, :, :)
    real(real64), intent(in), target :: flux_i(:, :, :, :)
    real(real64), intent(in), target :: flux_j(:, :, :, :)
    real(real64), intent(inout), target :: q(:, :, :, :, :)
    real(real64), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_advect(self%handle, view(air, self%air_order), view(flux_i, self%air_order), view(flux_j, self%air_order), &
      view(q, self%q_order), vector_64(moments)), stat, errmsg)
  end subroutine

  subroutine advect_32(self, air, flux_i, flux_j, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(inout), target :: air(:, :, :, :)
    real(real32), intent(in), target :: flux_i(:, :, :, :)
    real(real32), intent(in), target :: flux_j(:, :, :, :)
    real(real32), intent(inout), target :: q(:, :, :, :, :)
    real(real32), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_advect(self%handle, view(air, self%air_order), view(flux_i, self%air_order), view(flux_j, self%air_order), &
      view(q, self%q_order), vector_32(moments)), stat, errmsg)
  end subroutine

  subroutine advect_64_one(self, air, flux_i, flux_j, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(inout), target :: air(:, :, :)
    real(real64), intent(in), target :: flux_i(:, :, :)
    real(real64), intent(in), target :: flux_j(:, :, :)
    real(real64), intent(inout), target :: q(:, :, :, :)
    real(real64), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_advect(self%handle, view(air, self%air_order), view(flux_i, self%air_order), view(flux_j, self%air_order), &
      view(q, self%q_order), vector_64(moments)), stat, errmsg)
  end subroutine

  subroutine advect_32_one(self, air, flux_i, flux_j, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(inout), target :: air(:, :, :)
    real(real32), intent(in), target :: flux_i(:, :, :)
    real(real32), intent(in), target :: flux_j(:, :, :)
    real(real32), intent(inout), target :: q(:, :, :, :)
    real(real32), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_advect(self%handle, view(air, self%air_order), view(flux_i, self%air_order), view(flux_j, self%air_order), &
      view(q, self%q_order), vector_32(moments)), stat, errmsg)
  end subroutine

  subroutine advect_density_64(self, dt, east, north, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in) :: dt
    real(real64), intent(in), target :: east(:, :, :, :)
    real(real64), intent(in), target :: north(:, :, :, :)
    real(real64), intent(inout), target :: q(:, :, :, :, :)
    real(real64), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_advect_density(self%handle, dt, view(east, self%air_order), view(north, self%air_order), view(q, &
      self%q_order), vector_64(moments)), stat, errmsg)
  end subroutine

  subroutine advect_density_32(self, dt, east, north, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in) :: dt
    real(real32), intent(in), target :: east(:, :, :, :)
    real(real32), intent(in), target :: north(:, :, :, :)
    real(real32), intent(inout), target :: q(:, :, :, :, :)
    real(real32), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_advect_density(self%handle, dt, view(east, self%air_order), view(north, self%air_order), view(q, &
      self%q_order), vector_32(moments)), stat, errmsg)
  end subroutine

  subroutine advect_density_64_one(self, dt, east, north, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in) :: dt
    real(real64), intent(in), target :: east(:, :, :)
    real(real64), intent(in), target :: north(:, :, :)
    real(real64), intent(inout), target :: q(:, :, :, :)
    real(real64), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_advect_density(self%handle, dt, view(east, self%air_order), view(north, self%air_order), view(q, &
      self%q_order), vector_64(moments)), stat, errmsg)
  end subroutine

  subroutine advect_density_32_one(self, dt, east, north, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in) :: dt
    real(real32), intent(in), target :: east(:, :, :)
    real(real32), intent(in), target :: north(:, :, :)
    real(real32), intent(inout), target :: q(:, :, :, :)
    real(real32), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_advect_density(self%handle, dt, view(east, self%air_order), view(north, self%air_order), view(q, &
      self%q_order), vector_32(moments)), stat, errmsg)
  end subroutine

  subroutine advect_3d_64(self, air, flux_i, flux_j, flux_k, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(inout), target :: air(:, :, :, :)
    real(real64), intent(in), target :: flux_i(:, :, :, :)
    real(real64), intent(in), target :: flux_j(:, :, :, :)
    real(real64), intent(in), target :: flux_k(:, :, :, :)
    real(real64), intent(inout), target :: q(:, :, :, :, :)
    real(real64), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_advect_3d(self%handle, view(air, self%air_order), view(flux_i, self%air_order), view(flux_j, &
      self%air_order), view(flux_k, self%air_order), view(q, self%q_order), vector_64(moments)), stat, errmsg)
  end subroutine

  subroutine advect_3d_32(self, air, flux_i, flux_j, flux_k, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(inout), target :: air(:, :, :, :)
    real(real32), intent(in), target :: flux_i(:, :, :, :)
    real(real32), intent(in), target :: flux_j(:, :, :, :)
    real(real32), intent(in), target :: flux_k(:, :, :, :)
    real(real32), intent(inout), target :: q(:, :, :, :, :)
    real(real32), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_advect_3d(self%handle, view(air, self%air_order), view(flux_i, self%air_order), view(flux_j, &
      self%air_order), view(flux_k, self%air_order), view(q, self%q_order), vector_32(moments)), stat, errmsg)
  end subroutine

  subroutine advect_3d_64_one(self, air, flux_i, flux_j, flux_k, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(inout), target :: air(:, :, :)
    real(real64), intent(in), target :: flux_i(:, :, :)
    real(real64), intent(in), target :: flux_j(:, :, :)
    real(real64), intent(in), target :: flux_k(:, :, :)
    real(real64), intent(inout), target :: q(:, :, :, :)
    real(real64), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_advect_3d(self%handle, view(air, self%air_order), view(flux_i, self%air_order), view(flux_j, &
      self%air_order), view(flux_k, self%air_order), view(q, self%q_order), vector_64(moments)), stat, errmsg)
  end subroutine

  subroutine advect_3d_32_one(self, air, flux_i, flux_j, flux_k, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(inout), target :: air(:, :, :)
    real(real32), intent(in), target :: flux_i(:, :, :)
    real(real32), intent(in), target :: flux_j(:, :, :)
    real(real32), intent(in), target :: flux_k(:, :, :)
    real(real32), intent(inout), target :: q(:, :, :, :)
    real(real32), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_advect_3d(self%handle, view(air, self%air_order), view(flux_i, self%air_order), view(flux_j, &
      self%air_order), view(flux_k, self%air_order), view(q, self%q_order), vector_32(moments)), stat, errmsg)
  end subroutine

  subroutine balance_64(self, air, air_to, flux_i, flux_j, flux_k, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in), target :: air(:, :, :, :)
    real(real64), intent(in), target :: air_to(:, :, :, :)
    real(real64), intent(inout), target :: flux_i(:, :, :, :)
    real(real64), intent(inout), target :: flux_j(:, :, :, :)
    real(real64), intent(inout), target :: flux_k(:, :, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_balance(self%handle, view(air, self%air_order), view(air_to, self%air_order), view(flux_i, self%air_order), &
      view(flux_j, self%air_order), view(flux_k, self%air_order)), stat, errmsg)
  end subroutine

  subroutine balance_32(self, air, air_to, flux_i, flux_j, flux_k, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(in), target :: air(:, :, :, :)
    real(real32), intent(in), target :: air_to(:, :, :, :)
    real(real32), intent(inout), target :: flux_i(:, :, :, :)
    real(real32), intent(inout), target :: flux_j(:, :, :, :)
    real(real32), intent(inout), target :: flux_k(:, :, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_balance(self%handle, view(air, self%air_order), view(air_to, self%air_order), view(flux_i, self%air_order), &
      view(flux_j, self%air_order), view(flux_k, self%air_order)), stat, errmsg)
  end subroutine

  subroutine balance_64_one(self, air, air_to, flux_i, flux_j, flux_k, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in), target :: air(:, :, :)
    real(real64), intent(in), target :: air_to(:, :, :)
    real(real64), intent(inout), target :: flux_i(:, :, :)
    real(real64), intent(inout), target :: flux_j(:, :, :)
    real(real64), intent(inout), target :: flux_k(:, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_balance(self%handle, view(air, self%air_order), view(air_to, self%air_order), view(flux_i, self%air_order), &
      view(flux_j, self%air_order), view(flux_k, self%air_order)), stat, errmsg)
  end subroutine

  subroutine balance_32_one(self, air, air_to, flux_i, flux_j, flux_k, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(in), target :: air(:, :, :)
    real(real32), intent(in), target :: air_to(:, :, :)
    real(real32), intent(inout), target :: flux_i(:, :, :)
    real(real32), intent(inout), target :: flux_j(:, :, :)
    real(real32), intent(inout), target :: flux_k(:, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_balance(self%handle, view(air, self%air_order), view(air_to, self%air_order), view(flux_i, self%air_order), &
      view(flux_j, self%air_order), view(flux_k, self%air_order)), stat, errmsg)
  end subroutine

  subroutine remap_64(self, air, air_to, q, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(inout), target :: air(:, :, :, :)
    real(real64), intent(in), target :: air_to(:, :, :, :)
    real(real64), intent(inout), target :: q(:, :, :, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_remap(self%handle, view(air, self%air_order), view(air_to, self%air_order), view(q, self%q_order)), stat, &
      errmsg)
  end subroutine

  subroutine remap_32(self, air, air_to, q, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(inout), target :: air(:, :, :, :)
    real(real32), intent(in), target :: air_to(:, :, :, :)
    real(real32), intent(inout), target :: q(:, :, :, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_remap(self%handle, view(air, self%air_order), view(air_to, self%air_order), view(q, self%q_order)), stat, &
      errmsg)
  end subroutine

  subroutine remap_64_one(self, air, air_to, q, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(inout), target :: air(:, :, :)
    real(real64), intent(in), target :: air_to(:, :, :)
    real(real64), intent(inout), target :: q(:, :, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_remap(self%handle, view(air, self%air_order), view(air_to, self%air_order), view(q, self%q_order)), stat, &
      errmsg)
  end subroutine

  subroutine remap_32_one(self, air, air_to, q, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(inout), target :: air(:, :, :)
    real(real32), intent(in), target :: air_to(:, :, :)
    real(real32), intent(inout), target :: q(:, :, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_remap(self%handle, view(air, self%air_order), view(air_to, self%air_order), view(q, self%q_order)), stat, &
      errmsg)
  end subroutine

  subroutine mass_fluxes_64(self, dt, east, north, air, flux_i, flux_j, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in) :: dt
    real(real64), intent(in), target :: east(:, :, :, :)
    real(real64), intent(in), target :: north(:, :, :, :)
    real(real64), intent(in), target :: air(:, :, :, :)
    real(real64), intent(inout), target :: flux_i(:, :, :, :)
    real(real64), intent(inout), target :: flux_j(:, :, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_mass_fluxes(self%handle, dt, view(east, self%air_order), view(north, self%air_order), view(air, &
      self%air_order), view(flux_i, self%air_order), view(flux_j, self%air_order)), stat, errmsg)
  end subroutine

  subroutine mass_fluxes_32(self, dt, east, north, air, flux_i, flux_j, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in) :: dt
    real(real32), intent(in), target :: east(:, :, :, :)
    real(real32), intent(in), target :: north(:, :, :, :)
    real(real32), intent(in), target :: air(:, :, :, :)
    real(real32), intent(inout), target :: flux_i(:, :, :, :)
    real(real32), intent(inout), target :: flux_j(:, :, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_mass_fluxes(self%handle, dt, view(east, self%air_order), view(north, self%air_order), view(air, &
      self%air_order), view(flux_i, self%air_order), view(flux_j, self%air_order)), stat, errmsg)
  end subroutine

  subroutine mass_fluxes_64_one(self, dt, east, north, air, flux_i, flux_j, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in) :: dt
    real(real64), intent(in), target :: east(:, :, :)
    real(real64), intent(in), target :: north(:, :, :)
    real(real64), intent(in), target :: air(:, :, :)
    real(real64), intent(inout), target :: flux_i(:, :, :)
    real(real64), intent(inout), target :: flux_j(:, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_mass_fluxes(self%handle, dt, view(east, self%air_order), view(north, self%air_order), view(air, &
      self%air_order), view(flux_i, self%air_order), view(flux_j, self%air_order)), stat, errmsg)
  end subroutine

  subroutine mass_fluxes_32_one(self, dt, east, north, air, flux_i, flux_j, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in) :: dt
    real(real32), intent(in), target :: east(:, :, :)
    real(real32), intent(in), target :: north(:, :, :)
    real(real32), intent(in), target :: air(:, :, :)
    real(real32), intent(inout), target :: flux_i(:, :, :)
    real(real32), intent(inout), target :: flux_j(:, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_mass_fluxes(self%handle, dt, view(east, self%air_order), view(north, self%air_order), view(air, &
      self%air_order), view(flux_i, self%air_order), view(flux_j, self%air_order)), stat, errmsg)
  end subroutine

  subroutine init_moments_64(self, air, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in), target :: air(:, :, :, :)
    real(real64), intent(in), target :: q(:, :, :, :, :)
    real(real64), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_init_moments(self%handle, view(air, self%air_order), view(q, self%q_order), vector_64(moments)), stat, &
      errmsg)
  end subroutine

  subroutine init_moments_32(self, air, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(in), target :: air(:, :, :, :)
    real(real32), intent(in), target :: q(:, :, :, :, :)
    real(real32), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_init_moments(self%handle, view(air, self%air_order), view(q, self%q_order), vector_32(moments)), stat, &
      errmsg)
  end subroutine

  subroutine init_moments_64_one(self, air, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in), target :: air(:, :, :)
    real(real64), intent(in), target :: q(:, :, :, :)
    real(real64), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_init_moments(self%handle, view(air, self%air_order), view(q, self%q_order), vector_64(moments)), stat, &
      errmsg)
  end subroutine

  subroutine init_moments_32_one(self, air, q, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(in), target :: air(:, :, :)
    real(real32), intent(in), target :: q(:, :, :, :)
    real(real32), intent(inout), target, optional :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_init_moments(self%handle, view(air, self%air_order), view(q, self%q_order), vector_32(moments)), stat, &
      errmsg)
  end subroutine

  subroutine set_moments_64(self, lattice, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in), target :: lattice(:, :, :, :, :)
    real(real64), intent(inout), target :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_set_moments(self%handle, view(lattice, self%q_order), vector_64(moments)), stat, errmsg)
  end subroutine

  subroutine set_moments_32(self, lattice, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(in), target :: lattice(:, :, :, :, :)
    real(real32), intent(inout), target :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_set_moments(self%handle, view(lattice, self%q_order), vector_32(moments)), stat, errmsg)
  end subroutine

  subroutine set_moments_64_one(self, lattice, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in), target :: lattice(:, :, :, :)
    real(real64), intent(inout), target :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_set_moments(self%handle, view(lattice, self%q_order), vector_64(moments)), stat, errmsg)
  end subroutine

  subroutine set_moments_32_one(self, lattice, moments, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(in), target :: lattice(:, :, :, :)
    real(real32), intent(inout), target :: moments(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_set_moments(self%handle, view(lattice, self%q_order), vector_32(moments)), stat, errmsg)
  end subroutine

  subroutine get_moments_64(self, moments, lattice, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in), target :: moments(:)
    real(real64), intent(inout), target :: lattice(:, :, :, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_get_moments(self%handle, vector_64(moments), view(lattice, self%q_order)), stat, errmsg)
  end subroutine

  subroutine get_moments_32(self, moments, lattice, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(in), target :: moments(:)
    real(real32), intent(inout), target :: lattice(:, :, :, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_get_moments(self%handle, vector_32(moments), view(lattice, self%q_order)), stat, errmsg)
  end subroutine

  subroutine get_moments_64_one(self, moments, lattice, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in), target :: moments(:)
    real(real64), intent(inout), target :: lattice(:, :, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_get_moments(self%handle, vector_64(moments), view(lattice, self%q_order)), stat, errmsg)
  end subroutine

  subroutine get_moments_32_one(self, moments, lattice, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(in), target :: moments(:)
    real(real32), intent(inout), target :: lattice(:, :, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call check(c_get_moments(self%handle, vector_32(moments), view(lattice, self%q_order)), stat, errmsg)
  end subroutine

  subroutine summarise_64(self, air, q, summary, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in), target :: air(:, :, :, :)
    real(real64), intent(in), target :: q(:, :, :, :, :)
    type(cslr_summary), allocatable, intent(out) :: summary(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    allocate (summary(self%tracers))
    call check(c_summarise(self%handle, view(air, self%air_order), view(q, self%q_order), summary), stat, errmsg)
  end subroutine

  subroutine summarise_32(self, air, q, summary, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(in), target :: air(:, :, :, :)
    real(real32), intent(in), target :: q(:, :, :, :, :)
    type(cslr_summary), allocatable, intent(out) :: summary(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    allocate (summary(self%tracers))
    call check(c_summarise(self%handle, view(air, self%air_order), view(q, self%q_order), summary), stat, errmsg)
  end subroutine

  subroutine summarise_64_one(self, air, q, summary, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real64), intent(in), target :: air(:, :, :)
    real(real64), intent(in), target :: q(:, :, :, :)
    type(cslr_summary), allocatable, intent(out) :: summary(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    allocate (summary(self%tracers))
    call check(c_summarise(self%handle, view(air, self%air_order), view(q, self%q_order), summary), stat, errmsg)
  end subroutine

  subroutine summarise_32_one(self, air, q, summary, stat, errmsg)
    class(cslr_solver), intent(inout) :: self
    real(real32), intent(in), target :: air(:, :, :)
    real(real32), intent(in), target :: q(:, :, :, :)
    type(cslr_summary), allocatable, intent(out) :: summary(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    allocate (summary(self%tracers))
    call check(c_summarise(self%handle, view(air, self%air_order), view(q, self%q_order), summary), stat, errmsg)
  end subroutine

  ! These describe an array where it lies, from the addresses of its first element and of the last along each dimension.
  ! Absent moments get the zeroed descriptor, which stands for none.

  type(cslr_array) function vector_64(a) result(array)
    real(real64), intent(in), target, optional :: a(:)
    array = cslr_array()
    if (.not. present(a)) return
    array = described(shape(a, int64), 'i', CSLR_DOUBLE)
    if (size(a, kind=int64) > 0) call locate(array, 'i', [c_loc(a(1)), c_loc(a(size(a, kind=int64)))])
  end function

  type(cslr_array) function view3_64(a, order) result(array)
    real(real64), intent(in), target :: a(:, :, :)
    character(*), intent(in) :: order
    array = described(shape(a, int64), order, CSLR_DOUBLE)
    if (any(shape(a) == 0)) return
    call locate(array, order, [c_loc(a(1, 1, 1)), &
      c_loc(a(size(a, 1), 1, 1)), &
      c_loc(a(1, size(a, 2), 1)), &
      c_loc(a(1, 1, size(a, 3)))])
  end function

  type(cslr_array) function view4_64(a, order) result(array)
    real(real64), intent(in), target :: a(:, :, :, :)
    character(*), intent(in) :: order
    array = described(shape(a, int64), order, CSLR_DOUBLE)
    if (any(shape(a) == 0)) return
    call locate(array, order, [c_loc(a(1, 1, 1, 1)), &
      c_loc(a(size(a, 1), 1, 1, 1)), &
      c_loc(a(1, size(a, 2), 1, 1)), &
      c_loc(a(1, 1, size(a, 3), 1)), &
      c_loc(a(1, 1, 1, size(a, 4)))])
  end function

  type(cslr_array) function view5_64(a, order) result(array)
    real(real64), intent(in), target :: a(:, :, :, :, :)
    character(*), intent(in) :: order
    array = described(shape(a, int64), order, CSLR_DOUBLE)
    if (any(shape(a) == 0)) return
    call locate(array, order, [c_loc(a(1, 1, 1, 1, 1)), &
      c_loc(a(size(a, 1), 1, 1, 1, 1)), &
      c_loc(a(1, size(a, 2), 1, 1, 1)), &
      c_loc(a(1, 1, size(a, 3), 1, 1)), &
      c_loc(a(1, 1, 1, size(a, 4), 1)), &
      c_loc(a(1, 1, 1, 1, size(a, 5)))])
  end function

  type(cslr_array) function vector_32(a) result(array)
    real(real32), intent(in), target, optional :: a(:)
    array = cslr_array()
    if (.not. present(a)) return
    array = described(shape(a, int64), 'i', CSLR_SINGLE)
    if (size(a, kind=int64) > 0) call locate(array, 'i', [c_loc(a(1)), c_loc(a(size(a, kind=int64)))])
  end function

  type(cslr_array) function view3_32(a, order) result(array)
    real(real32), intent(in), target :: a(:, :, :)
    character(*), intent(in) :: order
    array = described(shape(a, int64), order, CSLR_SINGLE)
    if (any(shape(a) == 0)) return
    call locate(array, order, [c_loc(a(1, 1, 1)), &
      c_loc(a(size(a, 1), 1, 1)), &
      c_loc(a(1, size(a, 2), 1)), &
      c_loc(a(1, 1, size(a, 3)))])
  end function

  type(cslr_array) function view4_32(a, order) result(array)
    real(real32), intent(in), target :: a(:, :, :, :)
    character(*), intent(in) :: order
    array = described(shape(a, int64), order, CSLR_SINGLE)
    if (any(shape(a) == 0)) return
    call locate(array, order, [c_loc(a(1, 1, 1, 1)), &
      c_loc(a(size(a, 1), 1, 1, 1)), &
      c_loc(a(1, size(a, 2), 1, 1)), &
      c_loc(a(1, 1, size(a, 3), 1)), &
      c_loc(a(1, 1, 1, size(a, 4)))])
  end function

  type(cslr_array) function view5_32(a, order) result(array)
    real(real32), intent(in), target :: a(:, :, :, :, :)
    character(*), intent(in) :: order
    array = described(shape(a, int64), order, CSLR_SINGLE)
    if (any(shape(a) == 0)) return
    call locate(array, order, [c_loc(a(1, 1, 1, 1, 1)), &
      c_loc(a(size(a, 1), 1, 1, 1, 1)), &
      c_loc(a(1, size(a, 2), 1, 1, 1)), &
      c_loc(a(1, 1, size(a, 3), 1, 1)), &
      c_loc(a(1, 1, 1, size(a, 4), 1)), &
      c_loc(a(1, 1, 1, 1, size(a, 5)))])
  end function

  ! Where the host's dimension d comes in the library's order. An array one short of the order has no block dimension.
  pure integer function place(d, host_rank, order)
    integer, intent(in) :: d, host_rank
    character(*), intent(in) :: order
    integer :: letter
    letter = merge(d + 1, d, host_rank < len(order) .and. d >= index(order, 'b'))
    place = index(DIMENSIONS, order(letter:letter))
  end function

  type(cslr_array) function described(extents, order, precision) result(array)
    integer(int64), intent(in) :: extents(:)
    character(*), intent(in) :: order
    integer, intent(in) :: precision
    integer :: d
    array = cslr_array(precision=int(precision, c_int32_t), rank=len(order, c_int32_t))
    do d = 1, size(extents)
      array%shape(place(d, size(extents), order)) = extents(d)
    end do
  end function

  subroutine locate(array, order, addresses)
    type(cslr_array), intent(inout) :: array
    character(*), intent(in) :: order
    type(c_ptr), intent(in) :: addresses(0:)
    integer(int64) :: distance, unit
    integer :: d, k
    array%data = addresses(0)
    do d = 1, ubound(addresses, 1)
      k = place(d, ubound(addresses, 1), order)
      distance = transfer(addresses(d), 0_c_intptr_t) - transfer(addresses(0), 0_c_intptr_t)
      unit = merge(8, 4, array%precision == CSLR_DOUBLE) * max(array%shape(k) - 1, 1_c_int64_t)
      array%strides(k) = distance / unit
      ! Elements of a packed derived type may be misaligned. The library refuses a misaligned address.
      if (mod(distance, unit) /= 0) array%data = transfer(1_c_intptr_t, array%data)
    end do
  end subroutine

  ! Sends the log, up to level (default CSLR_LOG_INFO), to handler. With no handler it goes back to the default.
  ! Call it while no solver is at work.
  subroutine cslr_set_log(handler, level, stat, errmsg)
    procedure(log_handler), optional :: handler
    integer, intent(in), optional :: level
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_funptr) :: callback
    integer(c_int32_t) :: most, status
    callback = c_null_funptr
    if (present(handler)) callback = c_funloc(relay_log)
    most = CSLR_LOG_INFO
    if (present(level)) most = int(level, c_int32_t)
    status = c_set_log(callback, c_null_ptr, most)
    if (present(handler) .and. status == CSLR_OK) host_log => handler
    call check(status, stat, errmsg)
  end subroutine

  recursive subroutine relay_log(context, level, message) bind(c, name='')
    type(c_ptr), value, intent(in) :: context, message
    integer(c_int32_t), value, intent(in) :: level
    character(:), allocatable :: text
    if (c_associated(context)) return  ! cslr_set_log gives none
    call copy_string(message, text)
    call host_log(int(level), text)
  end subroutine

  function cslr_version() result(version)
    character(:), allocatable :: version
    call copy_string(c_version(), version)
  end function

  subroutine check(status, stat, errmsg)
    integer(c_int32_t), intent(in) :: status
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: message
    if (present(stat)) stat = CSLR_OK
    if (status == CSLR_OK) return
    call copy_string(c_last_error(), message)
    call fail(int(status), message, stat, errmsg)
  end subroutine

  subroutine fail(status, message, stat, errmsg)
    integer, intent(in) :: status
    character(*), intent(in) :: message
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (.not. present(stat)) error stop 'cslr: ' // message
    stat = status
    if (present(errmsg)) errmsg = message
  end subroutine

  ! Not a function, because gfortran keeps the length of such a result in a variable that threads share.
  subroutine copy_string(string, text)
    type(c_ptr), intent(in) :: string
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: k
    call c_f_pointer(string, letters, [c_strlen(string)])
    allocate (character(size(letters)) :: text)
    do k = 1, size(letters)
      text(k:k) = letters(k)
    end do
  end subroutine

end module cslr
