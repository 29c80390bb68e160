cmake_minimum_required(VERSION 3.20...3.31)

# Cargo.toml is the one home of the version.
file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(cslr VERSION ${version} LANGUAGES C
  DESCRIPTION "Conservative semi-Lagrangian tracer transport on the cubed sphere")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
if(top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type of the C and Fortran code" FORCE)
endif()

# Fortran is on by default where there is a compiler, or where the enclosing project uses it.
if(top_level AND NOT DEFINED CSLR_FORTRAN)
  include(CheckLanguage)
  check_language(Fortran)
endif()
set(have_fortran OFF)
if(CMAKE_Fortran_COMPILER_LOADED OR (top_level AND CMAKE_Fortran_COMPILER))
  set(have_fortran ON)
endif()

option(CSLR_FORTRAN "Build the Fortran module, cslr::fortran" ${have_fortran})
option(CSLR_MPI "Build the MPI layer, cslr::mpi" OFF)
option(CSLR_CLI "Build and install the cslr command" OFF)
option(CSLR_STATIC "Make cslr::cslr the static library" OFF)

set(languages C)
if(CSLR_FORTRAN)
  enable_language(Fortran)
  list(APPEND languages Fortran)
endif()
if(CSLR_MPI)
  find_package(MPI REQUIRED COMPONENTS ${languages})
  include(cmake/cslrMpiFlags.cmake)
  if(CSLR_FORTRAN)
    include(cmake/MpiModule.cmake)
  endif()
endif()

include(cmake/OpenMp.cmake)

include(GNUInstallDirs)
include(cmake/Cargo.cmake)
include(cmake/Libraries.cmake)
include(cmake/Install.cmake)

if(top_level)
  option(BUILD_TESTING "Build the tests, examples and benchmarks" ON)
  if(BUILD_TESTING)
    enable_testing()
    include(cmake/Testing.cmake)
  endif()
endif()
