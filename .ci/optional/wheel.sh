# Makes the three wheels, and uses them on a Debian root that has only Python.
# It needs root, for the chroot, and micromamba, for the other Pythons.
install_packages debootstrap
root=$PWD/build-bare-debian

if [[ ! -x $root/usr/bin/python3 ]]; then
  debootstrap --variant=minbase --include=python3-venv \
    "$(source /etc/os-release && echo "$VERSION_CODENAME")" "$root" >/dev/null
fi
for version in 3.10 3.11 3.12 3.14; do
  prefix=$root/opt/$version
  [[ -d $prefix ]] || micromamba create --quiet --yes --prefix "$prefix" \
    --override-channels --channel conda-forge "python=$version" pip
  # The root has no network.
  "$prefix/bin/python" -m pip download --quiet --only-binary :all: --dest "$root/peers" \
    h5py healpy pyfftw
done

rm -rf dist "$root/dist"
./run.sh wheel "$root"/opt/{3.10,3.11,3.12}/bin/python
cp -r dist tests/install/use_wheel.py "$root"

# The loader finds the command's libraries through /proc.
in_root() { env -i PATH=/usr/bin unshare --pid --fork --mount-proc --root="$root" "$@"; }
# Debian 12's own Python is 3.11.
for python in /usr/bin/python3 /opt/{3.10,3.12,3.14}/bin/python; do
  in_root "$python" -m venv --clear /venv
  in_root /venv/bin/pip install --quiet --no-compile --no-index --find-links /dist \
    --find-links /peers spinlens h5py healpy pyfftw
  in_root /venv/bin/python -W ignore::UserWarning /use_wheel.py spinlens h5py healpy pyfftw
  in_root /venv/bin/python -W ignore::UserWarning /use_wheel.py pyfftw healpy h5py spinlens
done
