# Builds against Debian's HDF5 for Open MPI, and runs the tests of files and of MPI.
# That HDF5 is only unpacked, so that no other build finds it. It needs the `tests` stage's .venv.
build=$PWD/build-parallel-hdf5
prefix=$build/hdf5/usr

if [[ ! -x $prefix/bin/h5pcc ]]; then
  mkdir -p "$build/hdf5"
  libraries=$(apt-cache depends libhdf5-openmpi-dev | grep -oE 'libhdf5-openmpi-[0-9-]+$')
  (cd "$build" && apt-get download -qq libhdf5-openmpi-dev $libraries)
  for package in "$build"/*.deb; do dpkg-deb --extract "$package" "$build/hdf5"; done
  sed "s|^prefix=.*|prefix=$prefix|" "$prefix/bin/h5pcc.openmpi" >"$prefix/bin/h5pcc"
  chmod +x "$prefix/bin/h5pcc"
fi

cmake -B "$build" --log-level=WARNING "${cmake_args[@]}" -DCMAKE_UNITY_BUILD=ON \
  -DHDF5_ROOT="$prefix" -DHDF5_PREFER_PARALLEL=ON \
  -DCMAKE_BUILD_RPATH="$prefix/lib/$(cc -print-multiarch)"
cmake --build "$build" --target spinlens test_storage
[[ $(ldd "$build/bin/spinlens") == *"=> $prefix/"*libhdf5_openmpi* ]]
"$build/bin/test_storage"
SPINLENS_BIN=$build/bin/spinlens .venv/bin/python -m pytest -q tests/end_to_end/test_mpi.py
