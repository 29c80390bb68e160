# cslr::mpi serves C and Fortran, and FindMPI gives the Fortran compiler's flags to every language.
# MPICH has some that a C compiler rejects, so keep them to Fortran.
if(TARGET MPI::MPI_Fortran)
  get_property(_cslr_flags TARGET MPI::MPI_Fortran PROPERTY INTERFACE_COMPILE_OPTIONS)
  set_property(TARGET MPI::MPI_Fortran PROPERTY INTERFACE_COMPILE_OPTIONS "$<$<COMPILE_LANGUAGE:Fortran>:${_cslr_flags}>")
endif()
