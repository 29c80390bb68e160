# Hosts written for release 0.1, the C one with that release's header. Never edit this folder: what stops it from
# working breaks every such host.
cmake_minimum_required(VERSION 3.20)
project(release_0_1 LANGUAGES C Fortran)
enable_testing()
find_package(cslr 0.1 REQUIRED COMPONENTS fortran)

add_executable(c_host host.c)
target_link_libraries(c_host PRIVATE cslr::cslr m)
add_test(NAME c_host COMMAND c_host)

add_executable(fortran_host host.f90)
target_link_libraries(fortran_host PRIVATE cslr::fortran)
add_test(NAME fortran_host COMMAND fortran_host)
