#include "bench/experiments.hpp"

#include <fmt/format.h>

#include <stdexcept>

#include "measurements.hpp"

namespace spinlens::bench {

std::span<const Experiment> all_experiments() {
  static const std::vector<Experiment> kExperiments{
      {"accuracy",
       "white noise to a map and back; rms and max are of each coefficient's relative error",
       {"L", "spin", "l2_error", "rms_error", "max_error"},
       1024,
       measure_accuracy},
      {"scaling",
       "one complex field of spin 13",
       {"L", "synthesis_s", "analysis_s"},
       2048,
       measure_scaling},
      {"stokes",
       "T, E and B to T, Q and U, and back",
       {"L", "synthesis_s", "analysis_s", "l2_error"},
       1024,
       measure_stokes},
      {"spins",
       "the complex fields of spins 0, 1, 2, 3 and 13, in one pass and in five",
       {"L", "direction", "together_s", "apart_s", "speedup"},
       1024,
       measure_spins},
      {"recursions",
       "one complex field of spin 2 by each source of Delta; the setup makes the table",
       {"L", "recursion", "setup_s", "synthesis_s", "analysis_s", "l2_error"},
       512,
       measure_recursions},
      {"lensing",
       "a Planck 2018 sky onto HEALPix; errors are against direct sums at sampled pixels",
       {"L", "nside", "epsilon", "lens_s", "t_error", "p_error"},
       1024,
       measure_lensing}};
  return kExperiments;
}

const Experiment& experiment_named(const std::string& name) {
  std::string names;
  for (const Experiment& experiment : all_experiments()) {
    if (experiment.name == name) return experiment;
    names += (names.empty() ? "" : ", ") + experiment.name;
  }
  throw std::invalid_argument(
      fmt::format("there is no experiment '{}'. Choose from {}", name, names));
}

}  // namespace spinlens::bench
