#!/usr/bin/env bash
# Installs a finished build, then builds and runs this folder's programs outside the checkout.
# Usage: tests/install/run.sh [BUILD_DIRECTORY]
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
build=${1:-$here/../../build}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# The package must still work once it has been moved.
cmake --install "$build" --prefix "$scratch/staged" --component development >/dev/null
mv "$scratch/staged" "$scratch/prefix"

# No installed header may need one that is not installed.
find "$scratch/prefix/include" -name '*.hpp' -printf '#include <%P>\n' |
  "${CXX:-c++}" -std=c++20 -fsyntax-only -I "$scratch/prefix/include" -x c++ -

cp -rL "$here" "$scratch/project"
cmake -S "$scratch/project" -B "$scratch/build" -DCMAKE_PREFIX_PATH="$scratch/prefix" \
  -DCMAKE_PROJECT_INCLUDE="$here/versions.cmake" >/dev/null
cmake --build "$scratch/build"
"$scratch/build/round_trip"
"$scratch/build/lens_dipole"
"$scratch/build/lens_sky"
