#!/usr/bin/env bash
# Installs what is missing, builds, and then runs the demo or the tests, or makes a wheel.
# CMAKE_ARGS adds options for CMake, and CMAKE_BUILD_PARALLEL_LEVEL limits the compilers.
set -euo pipefail

usage="Usage: ./run.sh COMMAND

  demo    Lens a few skies, validate them and draw one
  test    Run every test, with the peers in a virtual environment (.venv)
  build   Only build, to build/bin/spinlens
  wheel [VERSION...]
          Make self-contained wheels in dist/, for every Python or for these, such as 3.12"

build_packages=(
  g++ cmake ninja-build pkg-config libfftw3-dev libhwy-dev libfmt-dev
  libyaml-cpp-dev libxxhash-dev libhdf5-dev libcfitsio-dev libpng-dev nlohmann-json3-dev
  libboost-dev libboost-program-options-dev libopenmpi-dev openmpi-bin zlib1g-dev
)
test_packages=(doctest-dev librapidcheck-dev librandom123-dev fitsverify ccache python3-dev python3-venv)
read -ra cmake_args <<<"${CMAKE_ARGS:-}"

# Whether the active conda environment was made from environment.yml. Few others have all of these.
in_conda_environment() {
  [[ -n ${CONDA_PREFIX:-} && -x $CONDA_PREFIX/bin/cmake && -f $CONDA_PREFIX/include/hwy/highway.h ]]
}

install_packages() {
  in_conda_environment && return
  if ! command -v apt-get >/dev/null; then
    printf '%s\n' "There is no apt-get here. If the build fails, install the equivalents of these" \
      "Debian packages (MPI is optional), or use conda as docs/installing.md says:" "  $*" >&2
    return
  fi
  local missing=() as_root=() package
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      printf '%s\n' "There is no sudo here. If the build fails, have root run:" \
        "  apt-get install ${missing[*]}" "Or use conda, as docs/installing.md says." >&2
      return
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq || echo "Going on with the package lists as they are." >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# Lets every build of this checkout, pip's too, reuse the others' objects.
share_objects() {
  if command -v ccache >/dev/null; then
    export CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_BASEDIR=$PWD CCACHE_NOHASHDIR=1
    # pip would otherwise call the compiler by Python's name for it, which ccache takes for another.
    export CC=${CC:-cc} CXX=${CXX:-c++}
  fi
  if command -v ninja >/dev/null; then
    export CMAKE_GENERATOR=Ninja
    # Ninja's own default oversubscribes the cores, and the compilers are large.
    export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}
  fi
}

# A build directory that is there already keeps its choices.
configure() {
  local first_time=()
  [[ -f build/CMakeCache.txt ]] || first_time=(-DCMAKE_UNITY_BUILD=ON -DSPINLENS_TESTS=OFF)
  cmake -B build --log-level=WARNING "${first_time[@]}" "${cmake_args[@]}" "$@"
}

build() {
  install_packages "${build_packages[@]}"
  share_objects
  configure
  cmake --build build --target spinlens
  echo "Built $PWD/build/bin/spinlens"
}

demo() {
  build
  local spinlens=build/bin/spinlens out=$PWD/output/demo
  $spinlens run examples/demo.yaml --set output.directory=output/demo --overwrite
  $spinlens plot "$out/sim_00000.h5" --output "$out/sky.png"
  $spinlens validate "$out" --report "$out/report.html"
  printf '\n%s\n' "Realizations: $out/sim_*.h5
Picture:      $out/sky.png
Report:       $out/report.html"
}

run_tests() {
  install_packages "${build_packages[@]}" "${test_packages[@]}"
  share_objects
  local python=$PWD/.venv/bin/python
  [[ -x .venv/bin/pip ]] || python3 -m venv .venv
  local pip=("$python" -m pip install --quiet --disable-pip-version-check)
  "${pip[@]}" nanobind scikit-build-core
  # The peers download while the compilers run.
  "${pip[@]}" --no-compile --prefer-binary --requirement tests/requirements.txt &
  local peers=$!

  configure -DSPINLENS_TESTS=ON -DSPINLENS_PYTHON=ON "-DPython_EXECUTABLE=$python"
  cmake --build build
  wait "$peers"
  "${pip[@]}" --no-build-isolation --no-deps --force-reinstall \
    --config-settings build-dir=build-wheel .

  ctest --test-dir build --output-on-failure --parallel "$(nproc)"
  # The tests share the cores, so a thread that waits must not spin.
  PATH=$PWD/.venv/bin:$PATH OMP_WAIT_POLICY=passive "$python" -m pytest -ra tests \
    --numprocesses "$(nproc)" --maxprocesses 4 --dist loadfile
}

# Creates an environment of conda-forge's packages in a folder, unless it is there already.
conda_environment() {
  [[ -d $1 ]] ||
    micromamba create --yes --override-channels --channel conda-forge --prefix "$@" >/dev/null
}

make_wheels() {
  if ! command -v micromamba >/dev/null; then
    echo "A wheel is made from conda-forge's packages. Install micromamba to fetch them." >&2
    exit 1
  fi
  local work=$PWD/build-dist versions=("$@") version
  (($# > 0)) || versions=(3.10 3.11 3.12)
  conda_environment "$work/tools" --file apps/package/environment.yml
  # The newest libstdc++ that manylinux_2_28 allows. It is linked ahead of the compiler's own
  # archive, which then supplies only what was added since, such as std::filesystem.
  conda_environment "$work/libstdc++" --no-deps libstdcxx-ng=7.3
  local options=(
    -DSPINLENS_MPI=OFF -DSPINLENS_CUDA=OFF "-DCMAKE_PREFIX_PATH=$work/tools"
    "-Dpkgcfg_lib_HWY_hwy=$work/libhwy.a"
    "-DCMAKE_CXX_STANDARD_LIBRARIES=$work/libstdc++/lib/libstdc++.so.6"
  )
  # No compiler, flag or library of the caller's may reach the wheel.
  local isolated=(
    env -i "HOME=$HOME" "PATH=$work/tools/bin:/usr/bin:/bin" "CMAKE_ARGS=${options[*]}"
    CC=gcc CXX=g++ "LDFLAGS=-static-libstdc++ -Wl,--exclude-libs,ALL"
    CMAKE_CXX_COMPILER_LAUNCHER=ccache "CCACHE_BASEDIR=$PWD" CCACHE_NOHASHDIR=1
    "CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
  )
  "${isolated[@]}" g++ -O2 -fPIC -isystem "$work/tools/include" -c apps/package/highway.cpp \
    -o "$work/highway.o"
  "${isolated[@]}" ar rcs "$work/libhwy.a" "$work/highway.o"
  rm -rf "$work/plain"
  for version in "${versions[@]}"; do
    echo "Building for Python $version"
    conda_environment "$work/$version" "python=$version" pip nanobind scikit-build-core
    "${isolated[@]}" "$work/$version/bin/python" -m pip wheel --quiet --no-deps --no-index \
      --no-build-isolation --wheel-dir "$work/plain" --config-settings "build-dir=$work-$version" .
  done
  "${isolated[@]}" python apps/package/bundle.py --output dist "$work"/plain/*.whl
}

# .ci/run reads this file for its functions.
[[ ${BASH_SOURCE[0]} == "$0" ]] || return 0

# CMake searches along PATH, so it would mix another conda environment's libraries with the system's.
if [[ -n ${CONDA_PREFIX:-} ]] && ! in_conda_environment; then
  export CMAKE_PREFIX_PATH=${CMAKE_PREFIX_PATH:+$CMAKE_PREFIX_PATH:}/usr
fi

cd "$(dirname "$0")"
case "$*" in
  demo) demo ;;
  test) run_tests ;;
  build) build ;;
  wheel | "wheel "*) make_wheels "${@:2}" ;;
  -h | --help) echo "$usage" ;;
  *) echo "$usage" >&2 && exit 2 ;;
esac
