! cslr on an MPI communicator, from `use mpi` or `use mpi_f08`. Link cslr::mpi, built with the host's own MPI.
module cslr_mpi
  use, intrinsic :: iso_c_binding, only: c_int
  use, intrinsic :: iso_fortran_env, only: int32, int64
  use mpi_f08, only: MPI_Comm
  use cslr, only: cslr_block, cslr_config, cslr_exchange, cslr_solver
  implicit none
  private
  public :: cslr_mpi_init

  ! Makes a solver for this rank's blocks, possibly none, on a duplicate of comm. Collective.
  ! An integer comm may have either kind, since a host's default integer need not be its MPI's.
  interface cslr_mpi_init
    module procedure init_int32, init_int64, init_f08
  end interface

  interface
    subroutine c_exchange(comm, config, exchange) bind(c, name='cslr_mpi_fortran_exchange')
      import
      implicit none
      integer(c_int), value, intent(in) :: comm
      type(cslr_config), intent(in) :: config
      type(cslr_exchange), intent(out) :: exchange
    end subroutine
  end interface

contains

  subroutine init_int64(solver, config, blocks, comm, stat, errmsg)
    type(cslr_solver), intent(inout) :: solver
    type(cslr_config), intent(in) :: config
    type(cslr_block), intent(in) :: blocks(:)
    integer(int64), intent(in) :: comm
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(cslr_exchange) :: exchange
    call c_exchange(int(comm, c_int), config, exchange)
    call solver%init(config, blocks, exchange, stat, errmsg)
  end subroutine

  subroutine init_int32(solver, config, blocks, comm, stat, errmsg)
    type(cslr_solver), intent(inout) :: solver
    type(cslr_config), intent(in) :: config
    type(cslr_block), intent(in) :: blocks(:)
    integer(int32), intent(in) :: comm
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call init_int64(solver, config, blocks, int(comm, int64), stat, errmsg)
  end subroutine

  subroutine init_f08(solver, config, blocks, comm, stat, errmsg)
    type(cslr_solver), intent(inout) :: solver
    type(cslr_config), intent(in) :: config
    type(cslr_block), intent(in) :: blocks(:)
    type(MPI_Comm), intent(in) :: comm
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call init_int64(solver, config, blocks, int(comm%MPI_VAL, int64), stat, errmsg)
  end subroutine

end module cslr_mpi
