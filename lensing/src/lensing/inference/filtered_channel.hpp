#pragma once

#include <string>
#include <utility>
#include <vector>

#include <spinlens/lensing/filter.hpp>
#include <spinlens/lensing/instrument.hpp>
#include <spinlens/lensing/iterative_estimator.hpp>

namespace spinlens {

/// The mean of the splits of the channel that the settings filter, and its noise as a Filter sees
/// it.
class FilteredChannel {
 public:
  /// The settings must outlive it. Throws std::invalid_argument unless they name one channel, which
  /// has noise in T and in P.
  explicit FilteredChannel(const Settings& settings);

  /// As filtered_depth.
  [[nodiscard]] std::vector<double> depth() const;
  /// A few classes of depth: the share of the footprint that each covers, and its noise.
  [[nodiscard]] std::vector<std::pair<double, NoisePower>> noise_by_depth() const;
  /// For a sky with the spectra `cl`.
  [[nodiscard]] Filter filter(Spectra cl, const Execution& execution) const;
  /// The same for a sky of the lensed spectra `cl`, of which `foregrounds` is not lensed.
  [[nodiscard]] IterativeEstimator iterative_estimator(const Spectra& cl,
                                                       const Spectra& foregrounds,
                                                       const Execution& execution) const;

  std::string name;
  /// It has one split.
  Instrument instrument;

 private:
  /// Those of T, Q and U, and the options that go with them.
  [[nodiscard]] std::pair<Buffer<double>, FilterOptions> weights() const;

  const Settings& settings_;
  /// At a depth of 1: the white power, and the rest.
  double white_t_, white_p_;
  NoisePower coloured_;
};

/// The limits, the tolerance and the draws of the settings' iterative estimator.
IterativeOptions iterative_options(const Settings& settings);
/// It takes Q and U, or all three maps.
int iterative_map_count(const Settings& settings);
MapsIn iterative_maps(std::span<const double> tqu, const Settings& settings);

}  // namespace spinlens
