# shellcheck shell=bash
# Sourced by the scripts: the checkout's folders, and the means to install what is missing.

set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
target=${CARGO_TARGET_DIR:-$root/target}
[[ $target == /* ]] || target=$PWD/$target
cores=$(getconf _NPROCESSORS_ONLN)

fail() {
    echo "${0##*/}: $*" >&2
    exit 1
}

have() {
    command -v "$1" >/dev/null
}

# Prints the comment at the top of the script, and exits with the given status.
usage() {
    sed -n '2,/^$/s/^# \{0,1\}//p' "$0"
    exit "$1"
}

# Whether what a Debian package gives is here, from that package or from elsewhere.
present() {
    case $1 in
        abigail-tools) have abidiff ;;
        flang-19) have flang-new-19 ;;
        gcc) have "${CC:-cc}" ;;
        g++) have "${CXX:-c++}" ;;
        gcc-aarch64-linux-gnu) have aarch64-linux-gnu-gcc ;;
        gfortran) have "${FC:-gfortran}" ;;
        libc6-dev-arm64-cross) [[ -e /usr/aarch64-linux-gnu/include/stdio.h ]] ;;
        libmpich-dev | libopenmpi-dev) echo '#include <mpi.h>' | "mpicc$mpi_suffix" -E -x c - &>/dev/null ;;
        libnetcdff-dev) have nf-config ;;
        mpich | openmpi-bin) have "mpirun$mpi_suffix" ;;
        netcdf-bin) have ncdump ;;
        python3-venv) python3 -c 'import ensurepip' &>/dev/null ;;
        qemu-user) have qemu-aarch64 ;;
        *) have "$1" ;;
    esac
}

# Installs those of the named Debian packages that are missing, or says which they are.
need() {
    local package missing=() as_root=()
    for package; do
        present "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    if have apt-get && { ((EUID == 0)) || have sudo; }; then
        echo "Installing ${missing[*]}"
        # One unreachable package source should not stop an install from the others.
        "${as_root[@]}" apt-get update -qq || true
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" && return
    fi
    fail "please install these, by their Debian names, and run this again: ${missing[*]}"
}

# Distributions' own Rust is usually too old, so this installs none. CMake checks the version.
need_cargo() {
    have cargo || PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin
    have cargo ||
        fail "cargo was not found. Install Rust $(manifest rust-version) or later (https://rustup.rs), and run this again."
}

# Installs those of the named Python packages that are missing in an environment, which it makes if need be:
# need_python FOLDER PACKAGE...
need_python() {
    if ! "$1/bin/python" -c 'import pip' &>/dev/null; then
        need python3-venv
        python3 -m venv --clear "$1"
    fi
    "$1/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile "${@:2}"
}

# Prints a field of Cargo.toml.
manifest() {
    sed -n "s/^$1 = \"\(.*\)\"/\1/p" "$root/Cargo.toml"
}

# Chooses openmpi or mpich, and sets mpi_packages for need and mpi_options for CMake. Debian keeps
# both side by side under suffixes; elsewhere, or with another mpicc first on PATH, that one is used.
# shellcheck disable=SC2034 # the scripts read these variables
choose_mpi() {
    mpi_suffix='' mpi_options=(-DCSLR_MPI=ON)
    if have apt-get && [[ $(command -v mpicc || echo /bin/mpicc) =~ ^(/usr)?/bin/mpicc$ ]]; then
        mpi_suffix=.$1
        mpi_options+=("-DMPI_EXECUTABLE_SUFFIX=.$1" "-DMPIEXEC_EXECUTABLE=/usr/bin/mpirun.$1")
    fi
    case $1 in
        openmpi) mpi_packages=(openmpi-bin libopenmpi-dev) ;;
        mpich) mpi_packages=(mpich libmpich-dev) ;;
    esac
}

# Configures and builds, with cargo's usual target folder: build FOLDER TARGET [CMAKE_OPTION...].
build() {
    cmake -S "$root" -B "$1" --log-level=NOTICE "-DCSLR_CARGO_TARGET_DIR=$target" "${@:3}"
    cmake --build "$1" --parallel "$cores" --target "$2"
}
