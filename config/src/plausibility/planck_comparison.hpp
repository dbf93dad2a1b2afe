#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <spinlens/lensing/spectra.hpp>

#include "formats/diagnostics.hpp"

/// What spectra look like beside the built-in ones. The formats differ by powers of l and by
/// factors of a million, while the cosmologies that people simulate differ by factors of a few.
namespace spinlens::config {

/// Nothing is compared past this degree, where a code's accuracy settings start to matter.
inline constexpr int kLastComparedDegree = 2500;

/// The mean and the scatter, over octaves of l, of log10(spectrum / built-in spectrum).
struct LogRatio {
  double level = 0;
  double shape = 0;
  int octaves = 0;
};

/// Of `given` to `model` from l = 2 to `last`, where both have power. Absent if that is nowhere.
std::optional<LogRatio> measure_log_ratio(const std::vector<double>& given,
                                          const std::vector<double>& model, int last);

/// Each is absent where the spectra have no such power.
struct PlanckComparison {
  /// TT, or else EE or BB.
  std::optional<LogRatio> cmb;
  /// Whether that is measured against tensor modes of r = 1, which it resembles more.
  bool is_tensor = false;
  std::optional<LogRatio> phi;
  /// Whether the columns stand to each other as their names demand: powers that are positive,
  /// correlations below one, and EE far below TT.
  bool is_coherent = true;
};

PlanckComparison compare_with_planck(const Spectra& cl);

/// Whether BB has about the power that lensing gives, at degrees where tensors cannot explain it.
bool has_lensing_b_modes(const Spectra& cl);

/// The mean correlation of T and phi up to l = 20, where it is about 0.2. Zero if there is none.
double low_degree_t_phi_correlation(const Spectra& cl);

/// Holds raw C_l against Planck's, whatever they were read from. Spectra of Planck's shape but for
/// a known slip get a warning, which ends in `advice`. Those that resemble no CMB get none.
Diagnostics check_spectra(const Spectra& cl, const std::string& name, std::string_view advice);

/// The spectra in muK^2, if they have Planck's shape in a known unit. Otherwise as they are.
Spectra in_microkelvin(Spectra cl);

}  // namespace spinlens::config
