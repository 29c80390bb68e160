# scripts/bench-openmp runs this. The tests run it too, small, for its check of the bits.
add_executable(openmp_speed speed.c)
target_link_libraries(openmp_speed PRIVATE cslr::openmp m)
add_test(NAME openmp_speed COMMAND openmp_speed 12 3 2 1)
set_tests_properties(openmp_speed PROPERTIES LABELS c ENVIRONMENT OMP_NUM_THREADS=2)
