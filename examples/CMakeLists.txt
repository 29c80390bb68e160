# Hosts to copy. Each checks its own results, so each is also a test.

add_executable(rotation rotation.c)
target_link_libraries(rotation PRIVATE cslr::cslr m)
add_test(NAME example.rotation COMMAND rotation)

if(NOT CSLR_FORTRAN)
  return()
endif()
add_executable(tags_and_budget tags_and_budget.f90)
target_link_libraries(tags_and_budget PRIVATE cslr::fortran)
add_test(NAME example.tags_and_budget COMMAND tags_and_budget)

find_program(NF_CONFIG nf-config DOC "netcdf-fortran's nf-config, for the Fortran examples")
if(NF_CONFIG)
  foreach(question includedir flibs)
    execute_process(COMMAND "${NF_CONFIG}" --${question} OUTPUT_VARIABLE netcdf_${question} OUTPUT_STRIP_TRAILING_WHITESPACE)
  endforeach()
  separate_arguments(netcdf_flibs UNIX_COMMAND "${netcdf_flibs}")

  # Its module suits only the compiler that built it. CMake leaves out -I/usr/include, which gfortran needs for modules.
  include(CheckSourceCompiles)
  set(CMAKE_REQUIRED_FLAGS "-I${netcdf_includedir}")
  set(CMAKE_REQUIRED_LIBRARIES ${netcdf_flibs})
  check_source_compiles(Fortran "program p\nuse netcdf\nprint *, nf90_inq_libvers()\nend program" CSLR_NETCDF_WORKS SRC_EXT f90)
endif()
if(NOT CSLR_NETCDF_WORKS)
  unset(CSLR_NETCDF_WORKS CACHE) # so that the next run looks again
  message(NOTICE "cslr: the examples on real winds are left out, for want of a netcdf-fortran that suits ${CMAKE_Fortran_COMPILER}")
  return()
endif()

add_library(example_files STATIC january_winds.f90 cube_file.f90)
target_compile_options(example_files PUBLIC "-I${netcdf_includedir}")
target_include_directories(example_files PUBLIC "${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(example_files PUBLIC cslr::fortran ${netcdf_flibs})
set(winds "${PROJECT_SOURCE_DIR}/data/january/winds.nc")

add_executable(real_winds real_winds.f90)
target_link_libraries(real_winds PRIVATE example_files)
add_test(NAME example.real_winds COMMAND real_winds "${winds}" tracers.nc 12)
if(CSLR_CLI)
  add_test(NAME example.plot COMMAND "${cslr_command}" plot tracers.nc --var plume,age --section --out tracers.png)
  set_tests_properties(example.real_winds PROPERTIES FIXTURES_SETUP tracers)
  set_tests_properties(example.plot PROPERTIES FIXTURES_REQUIRED tracers)
endif()

if(CSLR_MPI)
  # The module for single precision is the one edit that a comment in it names.
  file(READ fv3_transport.f90 source)
  string(REPLACE "rk => real64" "rk => real32" source "${source}")
  file(GENERATE OUTPUT fv3_transport_single.f90 CONTENT "${source}")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS fv3_transport.f90)

  # A build of release 0.1 left a compiled module here, which the compiler would find before these two.
  file(REMOVE "${CMAKE_CURRENT_BINARY_DIR}/fv3_transport.mod")
  add_executable(fv3_host fv3_host.f90 fv3_transport.f90)
  add_executable(fv3_host_single fv3_host.f90 "${CMAKE_CURRENT_BINARY_DIR}/fv3_transport_single.f90")
  foreach(host fv3_host fv3_host_single)
    set_target_properties(${host} PROPERTIES Fortran_MODULE_DIRECTORY ${host}_modules)
    target_link_libraries(${host} PRIVATE example_files cslr::mpi)
  endforeach()
  cslr_add_mpi_test(example.fv3_host 12 fv3_host "${winds}")
  cslr_add_mpi_test(example.fv3_host_single 6 fv3_host_single "${winds}")
endif()
