#pragma once

#include <memory>

#include "core/cpu/delta/degree_recursion.hpp"
#include "core/cpu/delta/lowering.hpp"

namespace spinlens {

/// What a pass needs that follows from its band limit alone. It takes about 200 bytes a degree.
struct DegreeTables {
  explicit DegreeTables(int band_limit) : lmax(band_limit), recursion(lmax), roots(lmax) {}

  int lmax;
  DegreeRecursion recursion;
  SquareRoots roots;
};

/// One thread makes them while the others wait, so the last ones are kept for the next pass.
std::shared_ptr<const DegreeTables> degree_tables(int lmax);

}  // namespace spinlens
