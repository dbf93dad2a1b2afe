#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include <spinlens/lensing/settings.hpp>

#include "campaign/communicator.hpp"

/// The lensing spectrum of one sky, with a campaign as its simulations. docs/band-powers.md has the
/// method.
namespace spinlens::reconstruct {

using Column = std::vector<double>;

/// The spectrum of one potential, as C_L of the convergence or of the rotation in each band.
struct BandPowers {
  Column values, n0, n1;
  /// (band, band)
  Column covariance;
  /// In units of the theory of the convergence.
  double amplitude = 0, amplitude_error = 0;

  [[nodiscard]] double error(std::size_t band) const;
};

struct Request {
  std::filesystem::path directory;
  /// Without it, the campaign's first realization is the data.
  std::optional<std::filesystem::path> data;
  /// A band runs from one edge up to, but not including, the next. Empty for the default.
  std::vector<int> edges;
  /// The finished work waits beside this file, until the caller removes Measurement::progress.
  std::filesystem::path output;
};

/// An iterative estimate. It has no template if lmin_b is 2.
struct MostProbable {
  Alm phi, b_template;
};

struct Measurement {
  Settings settings;
  /// Such as "realization 0", or the file's name.
  std::string data_name;
  std::int64_t pairs = 0;
  std::filesystem::path progress;

  std::vector<int> edges;
  /// For each band: the weighted mean of L, that of the theory, and what the powers were divided
  /// by.
  Column centres, theory, normalization;
  Potentials<BandPowers> powers;

  /// The data's estimate without its mean field.
  Alm phi;
  /// For each L, the share of an estimate's power that is signal.
  Column wiener;
  /// Only an iterative campaign gives it.
  std::optional<MostProbable> iterative;
};

/// Every rank must call it, and only the leader gets a result. Throws std::invalid_argument for a
/// campaign, data or bands that do not serve. `execution.progress` gets this rank's share.
std::optional<Measurement> measure(const Request& request, campaign::Communicator& ranks,
                                   const Execution& execution);

/// "The amplitude of lensing is 1.02 +- 0.05 ..."
std::string headline(const Measurement& measurement);
std::string to_text(const Measurement& measurement);
/// The bytes of the HDF5 file, and whether a file is such a one.
std::string to_hdf5(const Measurement& measurement);
bool is_measurement(const std::filesystem::path& path);

}  // namespace spinlens::reconstruct
