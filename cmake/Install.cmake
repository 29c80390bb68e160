# The install tree. No file in it names the prefix, so it can be moved.

include(CMakePackageConfigHelpers)
set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/cslr")

install(TARGETS cslr_shared EXPORT cslrShared)
install(EXPORT cslrShared NAMESPACE cslr:: DESTINATION "${package_folder}")
install(FILES "${cslr_archive}" TYPE LIB)
install(FILES include/cslr.h TYPE INCLUDE)
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/cslr")

# A compiled module suits one compiler only, so the sources go along for the others.
install(DIRECTORY fortran mpi openmp DESTINATION "${CMAKE_INSTALL_DATADIR}/cslr" PATTERN template EXCLUDE)

# An FV3 model compiles this with its own sources.
install(FILES examples/fv3_transport.f90 DESTINATION "${CMAKE_INSTALL_DATADIR}/cslr")

if(cslr_layers)
  install(TARGETS ${cslr_layers} EXPORT cslrLayers)
  install(EXPORT cslrLayers NAMESPACE cslr:: DESTINATION "${package_folder}")
endif()
if(CSLR_FORTRAN)
  install(DIRECTORY "${cslr_module_folder}/" DESTINATION "${cslr_installed_modules}")
endif()
if(CSLR_MPI)
  install(FILES mpi/cslr_mpi.h TYPE INCLUDE)
  install(FILES cmake/cslrMpiFlags.cmake DESTINATION "${package_folder}")
endif()
if(CSLR_OPENMP)
  install(FILES openmp/cslr_openmp.h TYPE INCLUDE)
endif()
if(CSLR_CLI)
  install(PROGRAMS "${cslr_command}" TYPE BIN)
endif()

configure_package_config_file(cmake/cslrConfig.cmake.in package/cslrConfig.cmake
  INSTALL_DESTINATION "${package_folder}" PATH_VARS CMAKE_INSTALL_INCLUDEDIR CMAKE_INSTALL_LIBDIR)
write_basic_package_version_file(package/cslrConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(DIRECTORY "${PROJECT_BINARY_DIR}/package/" DESTINATION "${package_folder}")

# One pkg-config file serves every language: a linker takes nothing from an archive that is not used.
file(RELATIVE_PATH pc_prefix "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_PREFIX}")
string(REGEX REPLACE "/$" "" pc_prefix "${pc_prefix}")
file(RELATIVE_PATH pc_libdir "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_FULL_LIBDIR}")
file(RELATIVE_PATH pc_includedir "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
set(pc_libraries ${cslr_layers} cslr)
list(JOIN pc_libraries " -l" pc_libraries)
list(JOIN cslr_system_libraries " -l" pc_private)
set(pc_modules "")
if(CSLR_FORTRAN)
  set(pc_modules " -I\${includedir}/cslr")
endif()
configure_file(cmake/cslr.pc.in cslr.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/cslr.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
