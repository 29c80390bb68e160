set(CMAKE_C_STANDARD 99)
add_compile_options("$<$<COMPILE_LANG_AND_ID:C,GNU,Clang,AppleClang>:-Wall;-Wextra>")

foreach(name layouts manners)
  add_executable(mpi_${name} ${name}.c blocks.c yield.c)
  target_link_libraries(mpi_${name} PRIVATE cslr_test_host cslr::mpi)
endforeach()

# The arguments are the threads of each rank, then layouts. The 1x4 and 4x1 blocks are narrower than Courant 4.
cslr_add_mpi_test(mpi_2_ranks_with_threads 2 mpi_layouts 2 1x1 uneven)
cslr_add_mpi_test(mpi_6_ranks 6 mpi_layouts 1 1x1 uneven)
cslr_add_mpi_test(mpi_12_ranks 12 mpi_layouts 1 2x1)
cslr_add_mpi_test(mpi_24_ranks 24 mpi_layouts 1 1x4 4x1)
cslr_add_mpi_test(mpi_manners 3 mpi_manners)

# Small pieces take the path of messages over 2 GB.
add_executable(mpi_pieces layouts.c blocks.c yield.c "${PROJECT_SOURCE_DIR}/mpi/cslr_mpi_exchange.c")
target_compile_definitions(mpi_pieces PRIVATE CSLR_MPI_PIECE=101)
target_include_directories(mpi_pieces PRIVATE "${PROJECT_SOURCE_DIR}/mpi")
target_link_libraries(mpi_pieces PRIVATE cslr_test_host MPI::MPI_C)
cslr_add_mpi_test(mpi_messages_in_pieces 2 mpi_pieces 1 uneven)

if(CSLR_FORTRAN)
  set(modules mpi mpi_f08)
  set(kinds real64 real32)
  foreach(module kind IN ZIP_LISTS modules kinds)
    add_executable(fortran_use_${module} fv3_layout.F90)
    target_compile_definitions(fortran_use_${module} PRIVATE MPI_MODULE=${module})
    target_link_libraries(fortran_use_${module} PRIVATE cslr_test_host_${kind} cslr::mpi)
    cslr_add_mpi_test(mpi_fortran_use_${module} 6 fortran_use_${module})
  endforeach()
endif()
