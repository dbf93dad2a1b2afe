#pragma once

#include <optional>
#include <vector>

#include <spinlens/lensing/instrument.hpp>
#include <spinlens/lensing/products.hpp>

#include "core/engine/grid_transform.hpp"
#include "lensing/fields/gaussians.hpp"
#include "lensing/observe/foreground_sky.hpp"

namespace spinlens {

/// Makes the maps that the instrument sees: the lensed sky and the foregrounds times the beam, plus
/// noise. It is a cheap plan until it is used, and then keeps its memory.
class Observer {
 public:
  /// The settings must outlive this.
  explicit Observer(const Settings& settings);

  [[nodiscard]] const std::vector<Observation>& observations() const { return observations_; }
  /// The band limit that the lensed sky needs: lmax, and what the channels' modulations add.
  [[nodiscard]] int lensed_band_limit() const { return lensed_band_limit_; }
  /// Its tracers must be drawn before a realization is observed.
  ForegroundSky& foregrounds() { return foregrounds_; }

  /// maps: T, Q and U. They hold the noise alone if `lensed` is empty.
  void observe(std::int64_t index, const Observation& observation, const Teb<AlmView>& lensed,
               View2<double> maps, const Execution& execution);
  /// The maps of a Gaussian sky with the spectra `cl`, which has no further foregrounds. The key
  /// decides the sky and the noise.
  void observe_gaussian(const DrawKey& key, const Instrument& instrument, const Spectra& cl,
                        View2<double> maps, const Execution& execution);
  /// The part of those maps that the foregrounds make.
  void observe_foregrounds(std::int64_t index, const Observation& observation, View2<double> maps,
                           const Execution& execution);

  /// Of maps that have the lensed sky or not, and noise or not. The foregrounds' is not counted.
  [[nodiscard]] PlanMemory memory(bool with_sky, bool with_noise, int workers);

 private:
  /// Those of T, of E and of B.
  using Terms = std::array<std::vector<AlmSource>, 3>;

  /// The sky, which may be empty, and the foregrounds, times the beam.
  [[nodiscard]] Terms beamed(std::int64_t index, const Observation& observation,
                             const Teb<AlmView>& sky, const Execution& execution) const;
  /// Fills the maps with the sum of the terms and all of the noise.
  void add_up(const Instrument& instrument, const DrawKey& key, const Terms& signal,
              View2<double> maps, const Execution& execution);
  /// Fills the maps with the sum of the terms, plus the correlated noise if there is a key.
  void synthesize(const Instrument& instrument, Terms terms, const std::optional<DrawKey>& noise,
                  View2<double> maps, const Execution& execution);
  /// Whether the correlated noise needs a map of its own, for the depth map to multiply.
  [[nodiscard]] bool separates_noise(const Instrument& instrument) const;

  const Settings& settings_;
  std::vector<Observation> observations_;
  /// lmax, but at least the spin of polarization.
  int lmax_;
  int lensed_band_limit_;
  /// The complex numbers that the most demanding channel's modulation takes.
  std::int64_t modulated_size_ = 0;
  GridTransform transform_;
  ForegroundSky foregrounds_{settings_};
  Buffer<Complex> modulated_;
  Buffer<double> noise_maps_;
};

}  // namespace spinlens
