# Finds cargo and defines the target cslr_cargo, which leaves the Rust code in ${cslr_archive} and,
# with CSLR_CLI, the command in ${cslr_command}.

set(CSLR_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
set(CSLR_CARGO_FLAGS "" CACHE STRING "More arguments for cargo build, such as --offline or --jobs 4")

file(STRINGS "${PROJECT_SOURCE_DIR}/Cargo.toml" rust_needed REGEX "^rust-version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" rust_needed "${rust_needed}")
set(cure "Install Rust ${rust_needed} or later (https://rustup.rs), or name its cargo with -DCSLR_CARGO=/path/to/cargo.")

find_program(CSLR_CARGO cargo PATHS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" DOC "The cargo program")
if(NOT CSLR_CARGO)
  message(FATAL_ERROR "cslr is written in Rust, and cargo was not found. ${cure}")
endif()

# A cargo outside PATH needs the rustc that stands beside it.
get_filename_component(cargo_folder "${CSLR_CARGO}" DIRECTORY)
set(cargo_environment --unset=MAKEFLAGS) # make's job server is not open to custom commands
if(EXISTS "${cargo_folder}/rustc" AND NOT DEFINED ENV{RUSTC})
  list(APPEND cargo_environment "RUSTC=${cargo_folder}/rustc")
endif()

execute_process(COMMAND "${CSLR_CARGO}" --version WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  OUTPUT_VARIABLE answer ERROR_VARIABLE complaint)
set(fault "")
if(NOT answer MATCHES "^cargo ([0-9.]+)")
  set(fault "${CSLR_CARGO} does not run. ${complaint}")
elseif(CMAKE_MATCH_1 VERSION_LESS rust_needed)
  set(fault "${CSLR_CARGO} is cargo ${CMAKE_MATCH_1}, which is too old for cslr.")
endif()
if(fault)
  unset(CSLR_CARGO CACHE) # so that the next run looks again
  message(FATAL_ERROR "${fault} ${cure}")
endif()

set(cslr_archive "${PROJECT_BINARY_DIR}/libcslr.a")
set(cslr_command "${PROJECT_BINARY_DIR}/bin/cslr")
set(packages --package cslr)
set(products "${cslr_archive}")
if(CSLR_CLI)
  list(APPEND packages --package cslr-cli)
  list(APPEND products "${cslr_command}")
endif()

set(copies "")
foreach(product IN LISTS products)
  get_filename_component(name "${product}" NAME)
  list(APPEND copies
    COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${CSLR_CARGO_TARGET_DIR}/release/${name}" "${product}")
endforeach()
separate_arguments(flags UNIX_COMMAND "${CSLR_CARGO_FLAGS}")

# Cargo runs at every build, because it alone knows what is stale; an unchanged product keeps its
# date, so nothing is linked again. It is always optimised: the vector kernel is unusable otherwise.
add_custom_target(cslr_cargo
  COMMAND "${CMAKE_COMMAND}" -E env ${cargo_environment}
    "${CSLR_CARGO}" build --release --locked ${packages} --target-dir "${CSLR_CARGO_TARGET_DIR}" ${flags}
  ${copies}
  BYPRODUCTS ${products}
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" # where cargo finds a source archive's vendored crates
  USES_TERMINAL VERBATIM)
