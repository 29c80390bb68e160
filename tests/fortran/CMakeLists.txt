find_package(OpenMP COMPONENTS Fortran)
add_compile_options("$<$<Fortran_COMPILER_ID:GNU>:-std=f2018;-Wall;-fcheck=bounds;-frecursive>")

foreach(kind real64 real32)
  set(host cslr_test_host_${kind})
  set(CMAKE_Fortran_MODULE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/${kind}")
  add_library(${host} STATIC test_host.F90)
  target_compile_definitions(${host} PRIVATE REAL_KIND=${kind})
  target_include_directories(${host} PUBLIC "${CMAKE_Fortran_MODULE_DIRECTORY}")
  target_link_libraries(${host} PUBLIC cslr::fortran)

  foreach(name adjoint calls domains layouts strict_host)
    add_executable(fortran_${name}_${kind} ${name}.f90)
    target_link_libraries(fortran_${name}_${kind} PRIVATE ${host})
    add_test(NAME fortran_${name}_${kind} COMMAND fortran_${name}_${kind})
    set_tests_properties(fortran_${name}_${kind} PROPERTIES LABELS fortran)
  endforeach()
  target_compile_options(fortran_strict_host_${kind} PRIVATE
    "$<$<Fortran_COMPILER_ID:GNU>:-ffpe-trap=invalid$<COMMA>zero$<COMMA>overflow$<COMMA>underflow>")
  target_link_libraries(fortran_strict_host_${kind} PRIVATE $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_Fortran>)
endforeach()

if(CSLR_OPENMP)
  add_executable(fortran_openmp openmp.f90)
  target_link_libraries(fortran_openmp PRIVATE cslr_test_host_real32 cslr::openmp)
  add_test(NAME fortran_openmp COMMAND fortran_openmp)
  set_tests_properties(fortran_openmp PROPERTIES LABELS fortran)
endif()

add_test(NAME fortran_error_stop COMMAND sh -c "\"$0\" mistake || echo stopped" $<TARGET_FILE:fortran_calls_real64>)
set_tests_properties(fortran_error_stop PROPERTIES LABELS fortran
  PASS_REGULAR_EXPRESSION "cslr: flux_i has.*stopped" FAIL_REGULAR_EXPRESSION "went on")
