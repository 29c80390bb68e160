# cslr_mpi.f90 needs mpi_f08, which an MPI may lack, or have only for another compiler.

include(CheckSourceCompiles)
include(CMakePushCheckState)
cmake_push_check_state(RESET)
set(CMAKE_REQUIRED_LIBRARIES MPI::MPI_Fortran)
check_source_compiles(Fortran "program p\nuse mpi_f08, only: MPI_Comm\nend program" CSLR_HAVE_MPI_F08 SRC_EXT f90)
cmake_pop_check_state()

if(NOT CSLR_HAVE_MPI_F08)
  unset(CSLR_HAVE_MPI_F08 CACHE) # so that the next run looks again
  message(FATAL_ERROR "cslr's Fortran MPI layer needs the module mpi_f08, and this MPI has none that "
    "${CMAKE_Fortran_COMPILER} can use. Choose an MPI built with that compiler (-DMPI_Fortran_COMPILER=...), "
    "or build for C alone (-DCSLR_FORTRAN=OFF).")
endif()
