#pragma once

#include <optional>
#include <vector>

#include <spinlens/lensing/settings.hpp>

// Where the planes lie, and what each holds of the power of phi.
namespace spinlens {

/// The share of a shell's thickness by which the rounding of a table may move its limits. No plane
/// fills such a gap, and such an overlap is no error.
inline constexpr double kLimitRounding = 0.01;

/// The matter of one plane. Distances are shares of the source's.
struct Slab {
  double near, far;
  /// Its place in Planes::shells, unless it is drawn.
  std::optional<int> shell;

  [[nodiscard]] double x() const { return (near + far) / 2; }
  /// Its share of the built-in cosmology's C_l of phi, at any real l.
  [[nodiscard]] double share(double l) const;
};

/// From near to far.
std::vector<Slab> slabs_of(const Planes& planes);

/// The C_l of all planes' Born sum, from l = 0 to `lmax`, as phi is drawn with it.
std::vector<double> born_spectrum(const SkyModel& model, int lmax);

}  // namespace spinlens
