# Cross-compiles the two libraries for 64-bit Arm, and runs the kernels' tests under qemu.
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

# Nothing may come from this machine: not its h5cc, nor half of the C headers from the compiler.
export PKG_CONFIG_SYSROOT_DIR=$sysroot
export PKG_CONFIG_LIBDIR=$sysroot/usr/lib/aarch64-linux-gnu/pkgconfig:$sysroot/usr/share/pkgconfig
cmake -B "$build" --log-level=WARNING "${cmake_args[@]}" -DCMAKE_UNITY_BUILD=ON -DSPINLENS_MPI=OFF \
  -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_SYSROOT="$sysroot" \
  -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
  -DCMAKE_FIND_ROOT_PATH_MODE_{INCLUDE,LIBRARY,PACKAGE}=ONLY -DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=NEVER \
  -DCMAKE_CXX_FLAGS="-isystem $sysroot/usr/include/aarch64-linux-gnu" -DHDF5_C_COMPILER_EXECUTABLE=OFF

# Emulation is slow, so this runs only the tests that go through each instruction set.
cmake --build "$build" --target test_{delta,fft,transforms,draws,remap}
for name in delta fft transforms draws remap; do
  qemu-aarch64 -L "$sysroot" "$build/bin/test_$name" --test-case='*every instruction set*,an FFT of*'
done
