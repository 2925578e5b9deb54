# Sourced by the entry scripts: installs missing packages, and configures a build.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

use_preset() {
  preset=$1
  build=$root/build/$preset
}
use_preset release

program_packages=(
  g++ cmake ninja-build pkg-config gnuplot-nox fonts-dejavu-core libboost-dev
  libboost-filesystem-dev libboost-iostreams-dev libboost-system-dev libcli11-dev libeigen3-dev
  libfmt-dev libginac-dev libgnuplot-iostream-dev libhwy-dev libnlopt-cxx-dev libnlopt-dev
  libspectra-dev libtomlplusplus-dev libminizip-dev nlohmann-json3-dev zlib1g-dev
  libhdf5-dev libpng-dev libpugixml-dev libtiff-dev
)
test_packages=(doctest-dev dpkg-dev file gfortran git)
benchmark_packages=(libfftw3-dev libhypre-dev libopenmpi-dev openmpi-bin)
petsc_packages=(petsc-dev libopenmpi-dev openmpi-bin)
fuzz_packages=(clang libclang-rt-dev libomp-dev)
lint_packages=(clang-format clang-tidy libomp-dev valgrind)

require_packages() {
  if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    [ -f "$build/build.ninja" ] ||
      echo "This is not a Debian system. Install the equivalents of: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
      missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  echo "Installing: ${missing[*]}" >&2
  [ "$(id -u)" -eq 0 ] || as_root=(sudo)
  {
    "${as_root[@]}" apt-get update -qq &&
      "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
  } >&2 </dev/null || {
    echo "Could not install them. As root, run: apt-get install ${missing[*]}" >&2
    exit 2
  }
}

python=$root/build/venv/bin/python

# require_python makes a virtual environment with the tools of the Python package's tests.
require_python() {
  local wanted=$root/tests/python/requirements.txt
  require_packages python3-dev python3-venv
  ! cmp -s "$wanted" "$root/build/venv/requirements.txt" || return 0
  { python3 -m venv "$root/build/venv" && "$python" -m pip install -q -r "$wanted"; } >&2 || exit 2
  cp "$wanted" "$root/build/venv"
}

# configure [NAME=VALUE...] runs CMake unless the build exists and has these settings.
configure() {
  local setting stale=
  [ -f "$build/build.ninja" ] || stale=yes
  for setting in "$@"; do
    grep -qs "^${setting%%=*}:[A-Z]*=${setting#*=}\$" "$build/CMakeCache.txt" || stale=yes
  done
  [ -z "$stale" ] || cmake -S "$root" --preset "$preset" --log-level=WARNING "${@/#/-D}" >&2 || exit 2
}

# Builds targets. Standard output stays free for the program's results.
build_targets() {
  local quiet=()
  [ ! -x "$build/bin/$1" ] || quiet=(--quiet)
  (cd "$build" && ninja "${quiet[@]}" -j "$(nproc)" "$@" | sed -u '/no work to do/d' >&2) || exit 2
}
