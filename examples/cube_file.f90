!> Writes tracers to a CF NetCDF file in GEOS's cubed-sphere layout, which `cslr plot` draws.
module cube_file
  use, intrinsic :: iso_fortran_env, only: real64
  use netcdf
  use cslr, only: cslr_solver
  use january_winds, only: check
  implicit none
  private
  public :: write_cube_file

contains

  !> q is (n, n, 6, levels, tracers, times), with a name and a unit for each tracer, a pressure in hPa for each level,
  !> and a day for each time.
  subroutine write_cube_file(path, solver, names, units, pressure, days, q)
    character(*), intent(in) :: path, names(:), units(:)
    type(cslr_solver), intent(in) :: solver
    real(real64), intent(in) :: pressure(:), days(:), q(:, :, :, :, :, :)
    real(real64), allocatable :: longitude(:, :, :), latitude(:, :, :)
    integer :: file, panel, level, time, cells(3), corners(3), variable, n, t

    n = size(q, 1)
    call check(nf90_create(path, nf90_netcdf4, file), path)
    call check(nf90_put_att(file, nf90_global, "Conventions", "CF-1.8"), path)
    time = axis("time", size(days))
    level = axis("lev", size(pressure))
    panel = axis("nf", 6)
    cells = [axis("Xdim", n), axis("Ydim", n), panel]
    corners = [axis("XCdim", n + 1), axis("YCdim", n + 1), panel]

    variable = define("time", nf90_double, [time], "days since 1988-01-01 00:00:00")
    call check(nf90_put_var(file, variable, days), path)
    variable = define("lev", nf90_double, [level], "hPa")
    call check(nf90_put_att(file, variable, "standard_name", "air_pressure"), path)
    call check(nf90_put_att(file, variable, "positive", "down"), path)
    call check(nf90_put_var(file, variable, pressure), path)
    call solver%centres(longitude, latitude)
    call put_places("", cells)
    call solver%corners(longitude, latitude)
    call put_places("corner_", corners)

    do t = 1, size(names)
      variable = define(trim(names(t)), nf90_float, [cells, level, time], trim(units(t)))
      call check(nf90_put_att(file, variable, "coordinates", "lons lats"), path)
      call check(nf90_put_var(file, variable, q(:, :, :, :, t, :)), path)
    end do
    call check(nf90_close(file), path)

  contains

    integer function axis(name, length) result(id)
      character(*), intent(in) :: name
      integer, intent(in) :: length

      call check(nf90_def_dim(file, name, length, id), path)
    end function axis

    integer function define(name, type, axes, unit) result(id)
      character(*), intent(in) :: name, unit
      integer, intent(in) :: type, axes(:)

      call check(nf90_def_var(file, name, type, axes, id), path)
      call check(nf90_put_att(file, id, "units", unit), path)
    end function define

    subroutine put_places(prefix, axes)
      character(*), intent(in) :: prefix
      integer, intent(in) :: axes(3)

      call check(nf90_put_var(file, define(prefix//"lons", nf90_double, axes, "degrees_east"), longitude), path)
      call check(nf90_put_var(file, define(prefix//"lats", nf90_double, axes, "degrees_north"), latitude), path)
    end subroutine put_places

  end subroutine write_cube_file

end module cube_file
