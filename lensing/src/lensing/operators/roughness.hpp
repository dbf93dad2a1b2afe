#pragma once

#include <array>
#include <map>
#include <mutex>
#include <vector>

#include "core/engine/map_stream.hpp"
#include "lensing/fields/sky_power.hpp"

// A spectrum does not say where its power lies, but aliasing is worst where a field changes
// fastest. So the differences between neighbouring pixels of a quadrature are compared with those
// of an isotropic Gaussian field of the same spectrum.
namespace spinlens {

/// The values at some pixels, and at their neighbours on either side. Each is (map, pixel).
using Neighbours = std::array<View2<const double>, 3>;

/// The sums of u and of u^6, where u is a squared difference over the mean that is expected of it.
struct Moments {
  double first = 0, sixth = 0;
};

/// Of the first and the second differences of one or two maps, whose squares are added and
/// multiplied by their order's scale.
std::array<Moments, 2> difference_moments(const Neighbours& values, std::array<double, 2> scales);

/// Measures one field on quadrature_rings(degree). The result does not depend on the threads.
class Roughness {
 public:
  /// The field's maps are the rows from `first` of a batch. `power` is that of `scale` times them.
  Roughness(const DegreePower& power, int degree, int first, int maps, double scale = 1);

  /// Takes batches in any order, and any of them again. The meter must not outlive this.
  Meter meter();
  /// By what factor a Gaussian field would need more power to be as rough, both on average and in
  /// its peaks, along the rings and across them. The peaks' factor is divided by `allowed_peaks`.
  /// It is 0 for a field that was not measured.
  [[nodiscard]] double excess(double allowed_peaks = 1) const;

 private:
  struct Sums {
    double area = 0;
    std::array<Moments, 2> orders;

    void add(const Sums& more, double weight = 1);
  };
  struct KeptRing {
    double pixel_area;
    std::vector<double> values;
  };

  [[nodiscard]] Sums sums_of(const Neighbours& values) const;

  std::array<double, 2> scales_{};
  int rings_, first_, maps_;
  std::mutex mutex_;
  /// For each batch, along the rings and across them.
  std::map<int, std::array<Sums, 2>> batches_;
  /// By their index: those at the poles and in short batches, whose neighbours lie in others.
  std::map<int, KeptRing> kept_rings_;
};

/// Factors on the power of a sky's fields, which make a Gaussian sky alias at least as much.
struct Excess {
  double cmb = 1, d = 1, modulation = 1;
};

class SkyRoughness {
 public:
  SkyRoughness(const SkyPower& power, int degree);

  /// For the lensed stokes_parameters, the deflection or a modulation, by its name.
  Meter meter(const std::string& quantity);
  /// Every factor is 1 for a sky that could have been drawn from smooth spectra.
  [[nodiscard]] Excess excess() const;

 private:
  Roughness t_, p_, d_;
  std::map<std::string, Roughness> modulations_;
  bool has_lines_;
};

}  // namespace spinlens
