# Hosts written for release 0.2, with that release's header, Fortran module and FV3 module. Never edit this folder: what
# stops it from working breaks every such host.
cmake_minimum_required(VERSION 3.20)
project(release_0_2 LANGUAGES C Fortran)
enable_testing()
find_package(cslr 0.2 REQUIRED COMPONENTS fortran mpi)

add_executable(c_host host.c)
target_link_libraries(c_host PRIVATE cslr::cslr m)
add_test(NAME c_host COMMAND c_host)

add_executable(fortran_host host.f90)
target_link_libraries(fortran_host PRIVATE cslr::fortran)
add_test(NAME fortran_host COMMAND fortran_host)

add_executable(fv3_host fv3_host.f90 fv3_transport.f90)
target_link_libraries(fv3_host PRIVATE cslr::mpi)
add_test(NAME fv3_host COMMAND "${MPIEXEC_EXECUTABLE}" -n 6 $<TARGET_FILE:fv3_host>)
