# The tests, examples and benchmarks. A subproject has none of them.

# Adds a test, labelled mpi, that runs a target on some ranks: cslr_add_mpi_test(NAME RANKS TARGET [ARGUMENT...]).
function(cslr_add_mpi_test name ranks target)
  add_test(NAME ${name} COMMAND "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${MPIEXEC_PREFLAGS}
    $<TARGET_FILE:${target}> ${MPIEXEC_POSTFLAGS} ${ARGN})
  set_tests_properties(${name} PROPERTIES LABELS mpi TIMEOUT 600 ENVIRONMENT "${cslr_mpi_environment}")
endfunction()

# Lets Open MPI run in a container, as root and with more ranks than cores. Other MPIs need nothing.
set(cslr_mpi_environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe)

option(CSLR_INSTALL_TESTS "Also test the installed library, the ABI and the docs, as scripts/test does" OFF)

add_subdirectory(examples)
add_subdirectory(tests/c)
if(CSLR_FORTRAN)
  add_subdirectory(tests/fortran)
endif()
if(CSLR_MPI)
  add_subdirectory(tests/mpi)
  add_subdirectory(benches/mpi)
endif()
if(CSLR_OPENMP)
  add_subdirectory(benches/openmp)
endif()
if(CSLR_INSTALL_TESTS)
  add_subdirectory(tests/install)
endif()
