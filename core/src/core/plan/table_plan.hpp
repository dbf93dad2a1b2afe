#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include <spinlens/core/recursion.hpp>

#include "core/plan/ring_schedule.hpp"
#include "core/plan/stencil.hpp"

namespace spinlens {

class KeptFactors;

/// One pass over the Wigner matrices. Tables whose plans have the same one share it.
struct PassPlan {
  int lmax = 0;
  /// The error of the whole operator, of which the pass takes up to a tenth. With 0 it is exact.
  double epsilon = 0;
  Recursion recursion = Recursion::degree;
  DeltaTable table;
  /// Where it leaves the factors of its compressed blocks for later passes, if anywhere.
  std::shared_ptr<KeptFactors> factors;

  bool operator==(const PassPlan&) const = default;
};

/// Which fields some tables hold, how accurately, and where they will be evaluated.
struct TablePlan {
  PassPlan pass;
  /// A negative spin stands for the complex conjugate of the field with the positive one.
  std::vector<int> spins;
  /// The relative error of the values. With 0 they are direct sums, of L^2 terms each.
  double epsilon = 0;
  /// The power in each degree, if `epsilon` need hold only for fields of that spectrum.
  std::vector<double> power;
  /// Rows that these do not reach are not kept.
  Colatitudes colatitudes;
  Sampling sampling = Sampling::anywhere;
  /// If it is not 0, there is one field, of spin 1, which is made from this many scalars: the
  /// gradient of the first, plus that of the second turned by a right angle. One scalar costs half
  /// of what a pair does. It is not for direct sums, which keep every order at the poles.
  int potentials = 0;

  [[nodiscard]] int lmax() const { return pass.lmax; }
  /// The spins of the coefficients that go through the pass.
  [[nodiscard]] std::vector<int> pass_spins() const {
    return potentials > 0 ? std::vector(potentials, 0) : spins;
  }
  bool operator==(const TablePlan&) const = default;
};

/// The accuracy that tables need for an error of `epsilon` times the full sky's rms on this grid.
double table_epsilon(const Geometry& grid, int lmax, double epsilon);

/// For any fields, with that error, at the pixels or anywhere within a `margin` of them.
TablePlan plan_tables(const RingSchedule& pixels, int lmax, std::span<const int> spins,
                      double epsilon, std::optional<double> margin = {});

}  // namespace spinlens
