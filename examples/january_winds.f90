!> January's mean wind at 200 hPa, from the files in data/winds, and plumes to release in it.
module january_winds
  use, intrinsic :: iso_fortran_env, only: real64
  use netcdf
  implicit none
  private
  public :: read_wind, plume, check

contains

  !> One component, "uwnd" or "vwnd", in m/s, interpolated bilinearly to points given in degrees.
  function read_wind(folder, name, longitude, latitude) result(wind)
    character(*), intent(in) :: folder, name
    real(real64), intent(in) :: longitude(:, :, :), latitude(:, :, :)
    real(real64), allocatable :: wind(:, :, :)

    ! The files run east from Greenwich and south from the north pole.
    real(real64), parameter :: spacing = 2.5_real64
    integer, parameter :: columns = 144, rows = 73
    real(real64), allocatable :: field(:, :)
    character(:), allocatable :: path
    integer :: file, variable

    allocate (field(0:columns - 1, 0:rows - 1))
    path = folder//"/"//name//"_mean.nc"
    call check(nf90_open(path, nf90_nowrite, file), path)
    call check(nf90_inq_varid(file, name, variable), path)
    call check(nf90_get_var(file, variable, field, count=[columns, rows, 1]), path)
    call check(nf90_close(file), path)
    wind = at(longitude / spacing, (90 - latitude) / spacing)

  contains

    elemental real(real64) function at(x, y)
      real(real64), intent(in) :: x, y
      real(real64) :: meridian(2)
      integer :: i, j

      i = floor(x)
      j = max(0, min(floor(y), rows - 2))
      meridian = (i + 1 - x) * field(modulo(i, columns), j:j + 1) + (x - i) * field(modulo(i + 1, columns), j:j + 1)
      at = (j + 1 - y) * meridian(1) + (y - j) * meridian(2)
    end function at

  end function read_wind

  !> A cosine bell of height 1 and radius 15 degrees about (east, north). All angles are in degrees.
  elemental real(real64) function plume(longitude, latitude, east, north)
    real(real64), intent(in) :: longitude, latitude
    integer, intent(in) :: east, north
    real(real64), parameter :: pi = acos(-1.0_real64), degree = pi / 180, radius = 15 * degree
    real(real64) :: cosine

    cosine = sin(latitude * degree) * sin(north * degree) &
      + cos(latitude * degree) * cos(north * degree) * cos((longitude - east) * degree)
    plume = (1 + cos(pi * min(acos(max(-1.0_real64, min(cosine, 1.0_real64))) / radius, 1.0_real64))) / 2
  end function plume

  !> Stops the program if a NetCDF call on a file failed.
  subroutine check(status, path)
    integer, intent(in) :: status
    character(*), intent(in) :: path

    if (status /= nf90_noerr) error stop path//": "//trim(nf90_strerror(status))
  end subroutine check

end module january_winds
