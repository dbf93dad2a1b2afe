# Cross-compiles for 64-bit Arm, and runs the kernels' tests and the command under qemu.
# The Arm packages are only unpacked, so that no other build finds them.
install_packages g++-aarch64-linux-gnu qemu-user
build=$PWD/build-aarch64
sysroot=$build/sysroot

if [[ ! -d $sysroot ]]; then
  mkdir -p "$build"/apt/{lists,archives}/partial
  touch "$build/apt/status"
  arm_apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
    -o "Dir::State=$build/apt" -o "Dir::State::status=$build/apt/status" -o "Dir::Cache=$build/apt")
  "${arm_apt[@]}" update
  "${arm_apt[@]}" install --download-only --no-install-recommends libgomp1 \
    $(printf '%s\n' "${build_packages[@]}" "${test_packages[@]}" | grep -e -dev | grep -vE 'mpi|python')
  for package in "$build"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$build/unpacked"; done
  # Links that are absolute would lead out of the sysroot.
  find "$build/unpacked" -type l -lname '/*' | while read -r link; do
    ln --symbolic --force --no-dereference "$sysroot$(readlink "$link")" "$link"
  done
  mv "$build/unpacked" "$sysroot"
fi

# Nothing may come from this machine, not even its h5cc.
export PKG_CONFIG_SYSROOT_DIR=$sysroot
export PKG_CONFIG_LIBDIR=$sysroot/usr/lib/aarch64-linux-gnu/pkgconfig:$sysroot/usr/share/pkgconfig
# ccache would make the sysroot's path relative. CMake would then not know it for the compiler's own,
# and would put the C headers ahead of those of C++.
CCACHE_DISABLE=1 cmake -B "$build" --log-level=WARNING "${cmake_args[@]}" \
  -DCMAKE_UNITY_BUILD=ON -DSPINLENS_MPI=OFF \
  -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_SYSROOT="$sysroot" \
  -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
  -DCMAKE_FIND_ROOT_PATH_MODE_{INCLUDE,LIBRARY,PACKAGE}=ONLY -DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=NEVER \
  -DHDF5_C_COMPILER_EXECUTABLE=OFF

cmake --build "$build" --target spinlens test_{delta,fields,fft,nufft,operators,transforms}

emulate() { qemu-aarch64 -L "$sysroot" "$build/bin/$1" "${@:2}"; }

# Emulation is too slow for whole programs of tests. doctest passes if no name matches, so the
# count is checked too.
emulate_tests() {
  local pattern
  for pattern in "${@:2}"; do
    emulate "test_$1" --duration --test-case="$pattern" | tee "$build/test.log"
    grep -qE 'test cases: +[1-9]' "$build/test.log"
  done
}

[[ $(emulate spinlens --version) == *'(neon)' ]]
emulate_tests fft '*'
emulate_tests nufft '*'
emulate_tests fields '*every instruction set'
emulate_tests transforms 'a Transform gives the slow sum*' 'the adjoint is the transpose*'
emulate_tests operators '*lensing by the book*' '*every instruction set*'
emulate_tests delta '*every instruction set'

rm -rf "$build/output"
emulate spinlens run --quiet --set lmax=64 --set lmax_buffer=32 --set "output.directory=$build/output"
emulate spinlens plot "$build/output/sim_00000.h5" --output "$build/output/sky.png"
