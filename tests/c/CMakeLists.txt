find_package(Threads REQUIRED)
include(CheckSymbolExists)
check_symbol_exists(__GLIBC__ stdlib.h CSLR_HAVE_GLIBC)

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
add_compile_options("$<$<C_COMPILER_ID:GNU,Clang,AppleClang>:-Wall;-Wextra;-pedantic>")

add_library(cslr_test_host STATIC host.c)
target_include_directories(cslr_test_host PUBLIC .)
target_compile_definitions(cslr_test_host PUBLIC _POSIX_C_SOURCE=200809L VERSION="${PROJECT_VERSION}")
target_link_libraries(cslr_test_host PUBLIC cslr::cslr Threads::Threads m ${CMAKE_DL_LIBS})

set(portable calls columns domains layouts refusals callbacks threads subnormals)
# These change the allocator and the floating-point mode, which valgrind does not let them do.
if(CSLR_HAVE_GLIBC)
  set(native memory process)
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    list(APPEND native float_mode)
  endif()
endif()

foreach(name IN LISTS portable native ITEMS restart)
  add_executable(c_${name} ${name}.c)
  target_link_libraries(c_${name} PRIVATE cslr_test_host)
endforeach()

# Any output fails a test, because the library prints nothing unasked.
function(add_silent_test name program)
  add_test(NAME ${name} COMMAND "${CMAKE_COMMAND}" -E env --unset=CSLR_LOG $<TARGET_FILE:${program}> ${ARGN})
  set_tests_properties(${name} PROPERTIES LABELS c FAIL_REGULAR_EXPRESSION .)
endfunction()

foreach(name IN LISTS portable native)
  add_silent_test(c_${name} c_${name})
endforeach()
add_silent_test(c_restart_save c_restart save restart.bin)
add_silent_test(c_restart_resume c_restart resume restart.bin)
set_tests_properties(c_restart_save PROPERTIES FIXTURES_SETUP c_restart)
set_tests_properties(c_restart_resume PROPERTIES FIXTURES_REQUIRED c_restart)

include(CheckLanguage)
check_language(CXX)
if(CMAKE_CXX_COMPILER)
  enable_language(CXX)
  add_executable(c_header_as_cpp header.cpp)
  target_link_libraries(c_header_as_cpp PRIVATE cslr::cslr)
  add_silent_test(c_header_as_cpp c_header_as_cpp)
endif()

add_test(NAME c_log_variable COMMAND c_callbacks)
set_tests_properties(c_log_variable PROPERTIES LABELS c ENVIRONMENT CSLR_LOG=debug PASS_REGULAR_EXPRESSION "DEBUG cslr")

find_program(CSLR_VALGRIND valgrind)
if(CSLR_VALGRIND)
  foreach(name IN LISTS portable)
    add_test(NAME valgrind_${name} COMMAND "${CSLR_VALGRIND}" --quiet --error-exitcode=1 --leak-check=full
      --show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect $<TARGET_FILE:c_${name}>)
    set_tests_properties(valgrind_${name} PROPERTIES LABELS valgrind)
  endforeach()
endif()
