# scripts/bench-mpi runs this. The install tests run it too, small, as their MPI host in C.
add_executable(scaling scaling.c)
target_link_libraries(scaling PRIVATE cslr::mpi m)
