#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/plan/pass_plan.hpp"
#include "core/plan/stencil.hpp"

namespace spinlens {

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
  /// That of the operator.
  Precision precision = Precision::float64;
  /// Whether the fields need the range of doubles, whatever the precision.
  bool is_wide = false;

  /// The stencil suits floats wherever `epsilon` allows them. A slope does not, since it magnifies
  /// rounding errors.
  [[nodiscard]] Precision stencil_precision() const {
    return epsilon >= kLeastSingleStage && potentials == 0 ? precision : Precision::float64;
  }
  [[nodiscard]] bool stores_floats() const {
    return stencil_precision() == Precision::float32 && !is_wide;
  }
  /// The same operator, with no number rounded to a float.
  [[nodiscard]] TablePlan in_doubles() const;
  /// The same operator on that device. A GPU takes the whole sky, and interpolates every pixel.
  [[nodiscard]] TablePlan on(Device device) const;
  [[nodiscard]] bool is_for_gpu() const { return pass.device == Device::gpu; }

  [[nodiscard]] int lmax() const { return pass.lmax; }
  /// The spins of the coefficients that go through the pass.
  [[nodiscard]] std::vector<int> pass_spins() const {
    return potentials > 0 ? std::vector(potentials, 0) : spins;
  }
  bool operator==(const TablePlan&) const = default;
};

/// The accuracy that tables need for an error of `epsilon` times the full sky's rms on this grid.
double table_epsilon(const Geometry& grid, int lmax, double epsilon);

/// PassPlan::first_single_degree in single precision. The degrees below it take a sixtieth of the
/// products. They hold most of a potential, whose rounding its gradient would magnify.
constexpr int usual_single_degree(int lmax) { return lmax / 4; }

/// For any fields, with that error, at the pixels or anywhere within a `margin` of them.
TablePlan plan_tables(const RingSchedule& pixels, int lmax, std::span<const int> spins,
                      double epsilon, Precision precision = Precision::float64,
                      std::optional<double> margin = {});

}  // namespace spinlens
