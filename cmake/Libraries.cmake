# The targets cslr::cslr, cslr::fortran, cslr::mpi and cslr::openmp.

# Raised only if the C ABI breaks, which abi/ is there to prevent.
set(cslr_soversion 0)
set(cslr_module_folder "${PROJECT_BINARY_DIR}/modules")
set(cslr_installed_modules "${CMAKE_INSTALL_INCLUDEDIR}/cslr")

# What Rust's standard library needs, beyond the libraries that every compiler driver adds.
if(APPLE)
  set(cslr_system_libraries m)
else()
  set(cslr_system_libraries util rt pthread m dl)
endif()

add_library(cslr_static STATIC IMPORTED GLOBAL)
add_dependencies(cslr_static cslr_cargo)
set_target_properties(cslr_static PROPERTIES
  IMPORTED_LOCATION "${cslr_archive}"
  INTERFACE_INCLUDE_DIRECTORIES "${PROJECT_SOURCE_DIR}/include"
  INTERFACE_LINK_LIBRARIES "${cslr_system_libraries}")

# The shared library is linked here from cargo's archive. CMake then sets its SONAME and its users'
# run paths, and cargo needs no flags that would make it compile the library a second time.
file(CONFIGURE OUTPUT shared.c CONTENT "#include <cslr.h>\n")
add_library(cslr_shared SHARED "${PROJECT_BINARY_DIR}/shared.c")
set_target_properties(cslr_shared PROPERTIES
  OUTPUT_NAME cslr EXPORT_NAME cslr VERSION ${PROJECT_VERSION} SOVERSION ${cslr_soversion})
target_include_directories(cslr_shared PUBLIC
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>" "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
if(APPLE)
  target_link_libraries(cslr_shared PRIVATE -Wl,-force_load cslr_static)
  target_link_options(cslr_shared PRIVATE "LINKER:-exported_symbol,_cslr_*" LINKER:-dead_strip)
else()
  target_link_libraries(cslr_shared PRIVATE -Wl,--whole-archive cslr_static -Wl,--no-whole-archive)
  target_link_options(cslr_shared PRIVATE
    "LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map" LINKER:--gc-sections LINKER:--strip-debug)
endif()

if(CSLR_STATIC)
  add_library(cslr::cslr ALIAS cslr_static)
else()
  add_library(cslr::cslr ALIAS cslr_shared)
endif()

# A thin layer over the library. It is static, because it belongs to one compiler or one MPI.
# The installed package restores its links, for the languages of the project that finds it.
function(cslr_add_layer name)
  cmake_parse_arguments(layer "" "" "SOURCES;LINKS" ${ARGN})
  add_library(cslr_${name} STATIC ${layer_SOURCES})
  add_library(cslr::${name} ALIAS cslr_${name})
  set_target_properties(cslr_${name} PROPERTIES
    EXPORT_NAME ${name} POSITION_INDEPENDENT_CODE ON Fortran_MODULE_DIRECTORY "${cslr_module_folder}")
  foreach(link IN LISTS layer_LINKS)
    target_link_libraries(cslr_${name} PUBLIC "$<BUILD_INTERFACE:${link}>")
  endforeach()
  if(CSLR_FORTRAN)
    # Threads may be in a module at once; before Fortran 2018 that took a flag, and gfortran still wants it.
    target_compile_options(cslr_${name} PRIVATE "$<$<COMPILE_LANG_AND_ID:Fortran,GNU>:-frecursive>")
    target_include_directories(cslr_${name} PUBLIC
      "$<BUILD_INTERFACE:${cslr_module_folder}>" "$<INSTALL_INTERFACE:${cslr_installed_modules}>")
  endif()
endfunction()

set(cslr_layers "")
if(CSLR_FORTRAN)
  file(MAKE_DIRECTORY "${cslr_module_folder}")
  cslr_add_layer(fortran SOURCES fortran/cslr.f90 LINKS cslr::cslr)
  list(PREPEND cslr_layers cslr_fortran)
endif()

if(CSLR_MPI)
  set(sources mpi/cslr_mpi_exchange.c)
  set(links cslr::cslr MPI::MPI_C)
  if(CSLR_FORTRAN)
    list(APPEND sources mpi/cslr_mpi.f90)
    list(PREPEND links cslr::fortran MPI::MPI_Fortran)
  endif()
  cslr_add_layer(mpi SOURCES ${sources} LINKS ${links})
  target_include_directories(cslr_mpi PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/mpi>")
  list(PREPEND cslr_layers cslr_mpi)
endif()

if(CSLR_OPENMP)
  set(sources openmp/cslr_openmp_team.c)
  set(links cslr::cslr OpenMP::OpenMP_C)
  if(CSLR_FORTRAN)
    list(APPEND sources openmp/cslr_openmp.f90)
    list(PREPEND links cslr::fortran OpenMP::OpenMP_Fortran)
  endif()
  cslr_add_layer(openmp SOURCES ${sources} LINKS ${links})
  target_include_directories(cslr_openmp PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/openmp>")
  list(PREPEND cslr_layers cslr_openmp)
endif()
