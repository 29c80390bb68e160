# The option CSLR_OPENMP. A subproject looks for OpenMP only if it is asked to.

set(have_openmp OFF)
if(top_level AND NOT DEFINED CSLR_OPENMP)
  find_package(OpenMP QUIET COMPONENTS ${languages})
  if(OpenMP_FOUND)
    set(have_openmp ON)
  endif()
endif()
option(CSLR_OPENMP "Build the OpenMP layer, cslr::openmp" ${have_openmp})
if(CSLR_OPENMP)
  find_package(OpenMP REQUIRED COMPONENTS ${languages})
endif()
