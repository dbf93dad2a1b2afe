# Configures with one library absent and one too old. The message must name both, and no other.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
printf '%s\n' 'Name: libhwy' 'Description: an old Highway' 'Version: 1.0.2' >"$scratch/libhwy.pc"

if PKG_CONFIG_PATH=$scratch cmake -B "$scratch/build" --log-level=ERROR -DSPINLENS_TESTS=OFF \
  -DCMAKE_DISABLE_FIND_PACKAGE_yaml-cpp=ON 2>"$scratch/message"; then
  echo "CMake accepted the missing libraries." >&2
  exit 1
fi
cat "$scratch/message"
grep -q ' libhwy 1.0.3 or newer$' "$scratch/message"
grep -q ' apt-get install libhwy-dev libyaml-cpp-dev$' "$scratch/message"
grep -q ' conda-forge libhwy yaml-cpp$' "$scratch/message"
