# Makes the three wheels, and uses them on the oldest system that their tag promises.
# It needs root, for the chroot, and micromamba.
rm -rf dist
./run.sh wheel

# The root has Pythons, the C library of Red Hat 8, and the three other libraries that a wheel may
# expect. GCC 7's are the newest that manylinux_2_28 guarantees.
root=$PWD/build-old-root
conda_environment "$root/opt/system" --no-deps sysroot_linux-64=2.28 {libgcc,libstdcxx}-ng=7.3 \
  zlib=1.2.11
mkdir -p "$root"/{dev,proc,tmp}
cp -a "$root"/opt/system/x86_64-conda-linux-gnu/sysroot/{lib64,usr} "$root"
cp -a "$root"/opt/system/lib/lib{gcc_s,stdc++,z}.so* "$root/lib64"
[[ -c $root/dev/null ]] || mknod "$root/dev/null" c 1 3

versions=(3.10 3.11 3.12 3.14)
for version in "${versions[@]}"; do
  conda_environment "$root/opt/$version" "python=$version" pip
  # The extension would otherwise find these newer copies, through Python's own search path.
  rm -f "$root/opt/$version"/lib/lib{gcc_s,stdc++}.so*
  # The root has no network.
  "$root/opt/$version/bin/python" -m pip download --quiet --only-binary :all: --dest "$root/peers" \
    --platform=manylinux{2014,_2_{17..28}}_x86_64 h5py healpy pyfftw
done

rm -rf "$root/dist"
cp -r dist tests/install/use_wheel.py "$root"

# The loader finds the command's libraries through /proc.
in_root() { env -i HOME=/tmp PATH=/usr/bin unshare --pid --fork --mount-proc --root="$root" "$@"; }
for version in "${versions[@]}"; do
  in_root "/opt/$version/bin/python" -m venv --clear --without-pip /venv
  in_root "/opt/$version/bin/python" -m pip --python /venv/bin/python install --quiet --no-compile \
    --no-index --find-links /dist --find-links /peers spinlens h5py healpy pyfftw
  in_root /venv/bin/python -W ignore::UserWarning /use_wheel.py spinlens h5py healpy pyfftw
  in_root /venv/bin/python -W ignore::UserWarning /use_wheel.py pyfftw healpy h5py spinlens
done
