# Tests of cslr as a user gets it. Each runs in a temporary folder, against this build.

if(NOT (CSLR_FORTRAN AND CSLR_MPI AND CSLR_OPENMP AND CSLR_CLI))
  message(FATAL_ERROR "CSLR_INSTALL_TESTS needs CSLR_FORTRAN, CSLR_MPI, CSLR_OPENMP and CSLR_CLI, as scripts/test has them.")
endif()

function(add_install_tests labels)
  foreach(name IN LISTS ARGN)
    add_test(NAME install.${name} COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/run" "${PROJECT_BINARY_DIR}" ${name})
    set_tests_properties(install.${name} PROPERTIES
      LABELS "${labels}" ENVIRONMENT "${cslr_mpi_environment}" TIMEOUT 1500)
  endforeach()
endfunction()

add_install_tests("install;mpi" moved_package_serves_every_language package_serves_c_alone
  package_serves_fortran_alone makefile_links_shared_and_static hosts_of_release_0_2_work docs_compile)
add_install_tests(install hosts_of_release_0_1_work subdirectory_builds_only_the_libraries c_alone_needs_no_fortran
  bad_cargo_is_explained mpi_without_f08_is_explained only_cslr_is_exported fortran_module_is_current abi_is_kept)

# These compile the library again, from a copy of the sources, in one target folder.
add_install_tests("install;packaging" fetch_content_builds_from_git cargo_installs_the_command cargo_packages_the_library)
set_tests_properties(install.fetch_content_builds_from_git install.cargo_installs_the_command
  install.cargo_packages_the_library PROPERTIES RESOURCE_LOCK second_target COST 100)

add_install_tests("install;packaging" archive_builds_offline flang_builds_the_module)
