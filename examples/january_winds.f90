!> January's winds, from data/january/winds.nc, and plumes to release in them.
module january_winds
  use, intrinsic :: iso_fortran_env, only: real64
  use netcdf
  implicit none
  private
  public :: read_wind, plume, check

contains

  !> One component, "u" or "v", in m/s, as (i, j, block, level). It is interpolated linearly to points given in degrees,
  !> and to pressures given in hPa.
  function read_wind(path, name, longitude, latitude, pressure) result(wind)
    character(*), intent(in) :: path, name
    real(real64), intent(in) :: longitude(:, :, :), latitude(:, :, :), pressure(:)
    real(real64), allocatable :: wind(:, :, :, :)
    real(real64), allocatable :: field(:, :, :), layer(:, :), lon(:), lat(:), lev(:)
    real(real64) :: scale, z
    integer :: file, variable, level, k

    call check(nf90_open(path, nf90_nowrite, file), path)
    call read_axis("lon", lon)
    call read_axis("lat", lat)
    call read_axis("lev", lev)
    allocate (field(size(lon), size(lat), size(lev)), layer(size(lon) + 1, size(lat)))
    call check(nf90_inq_varid(file, name, variable), path)
    call check(nf90_get_var(file, variable, field), path)
    call check(nf90_get_att(file, variable, "scale_factor", scale), path)
    call check(nf90_close(file), path)

    lon = [lon, lon(1) + 360]  ! the first meridian again, to close the circle
    allocate (wind(size(longitude, 1), size(longitude, 2), size(longitude, 3), size(pressure)))
    do level = 1, size(pressure)
      call bracket(-lev, -pressure(level), k, z)
      layer(:size(field, 1), :) = scale * ((1 - z) * field(:, :, k) + z * field(:, :, k + 1))
      layer(size(lon), :) = layer(1, :)
      wind(:, :, :, level) = at(lon(1) + modulo(longitude - lon(1), 360.0_real64), latitude)
    end do

  contains

    subroutine read_axis(axis, values)
      character(*), intent(in) :: axis
      real(real64), allocatable, intent(out) :: values(:)
      integer :: id, length

      call check(nf90_inq_dimid(file, axis, id), path)
      call check(nf90_inquire_dimension(file, id, len=length), path)
      allocate (values(length))
      call check(nf90_inq_varid(file, axis, id), path)
      call check(nf90_get_var(file, id, values), path)
    end subroutine read_axis

    elemental real(real64) function at(east, north)
      real(real64), intent(in) :: east, north
      real(real64) :: x, y, meridian(2)
      integer :: i, j

      call bracket(lon, east, i, x)
      call bracket(lat, north, j, y)
      meridian = (1 - x) * layer(i, j:j + 1) + x * layer(i + 1, j:j + 1)
      at = (1 - y) * meridian(1) + y * meridian(2)
    end function at

  end function read_wind

  !> Finds that a value lies a fraction of the way from axis(i) to axis(i + 1). The axis rises, and its ends hold beyond it.
  pure subroutine bracket(axis, value, i, fraction)
    real(real64), intent(in) :: axis(:), value
    integer, intent(out) :: i
    real(real64), intent(out) :: fraction

    i = 1 + count(axis(2:size(axis) - 1) <= value)
    fraction = max(0.0_real64, min((value - axis(i)) / (axis(i + 1) - axis(i)), 1.0_real64))
  end subroutine bracket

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
