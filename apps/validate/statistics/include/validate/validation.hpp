#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/buffer_cost.hpp>

#include "campaign/status.hpp"
#include "validate/verdict.hpp"

namespace spinlens::validate {

/// Another program's skies, in a file for each index.
struct MapsRequest {
  std::string pattern;
  std::int64_t first = 0, count = 1;
  /// By default that which the files state, else muK.
  std::optional<std::string> unit;
  /// The files of the potentials, if there are any.
  std::optional<std::string> phi;
};

struct Request {
  std::filesystem::path directory;
  /// A table of lensed spectra to use in the place of the built-in theory.
  std::optional<std::string> theory;
  /// "key=value", as --set takes them. They change the theory, not the realizations.
  std::vector<std::string> overrides;
  /// In the place of the directory's campaigns.
  std::optional<MapsRequest> maps;
};

struct CampaignResult : Findings {
  /// For maps, it has no manifest, and its directory is their pattern.
  campaign::Campaign campaign;
  /// Its `finished` realizations are those that were used.
  campaign::CampaignStatus status;
  /// What the theory is computed from: the recorded config with the request's overrides.
  config::Config theory_config;
  std::optional<BufferCost> buffer_cost;
  /// The product that a realization needs to count. Absent for maps.
  std::optional<Product> source;
  /// What the maps' grid is too coarse for, such as "lensed BB from l = 300".
  std::vector<std::string> beyond_grid;

  /// Gives one realization's spectra to every comparison, and counts it as finished.
  void add(std::int64_t index, Realization spectra);
  /// Whether the buffer loses more of the lensing BB than a verdict may pass over.
  [[nodiscard]] bool lacks_bb() const { return buffer_cost && buffer_cost->bb > kAcceptableLoss; }
  /// Whether that is so, and this is the lensed BB.
  [[nodiscard]] bool lacks(const Hypothesis& h) const {
    return h.lensed && h.spectrum == Spectrum::bb && lacks_bb();
  }
};

struct Validation {
  Request request;
  /// One for each variant, or a single one.
  std::vector<CampaignResult> campaigns;

  /// The worst of theirs.
  [[nodiscard]] Verdict verdict() const;
  /// That of the lensed spectra.
  [[nodiscard]] double tolerance() const {
    return request.theory || request.maps ? kFileTolerance : kBuiltInTolerance;
  }
  /// The number of bands that were tested in all.
  [[nodiscard]] int tests() const;
};

/// Compares the spectra of a directory's campaigns, or of maps, with theory. Throws
/// std::invalid_argument for a bad request, or where no realization has its spectra.
Validation validate(const Request& request, const Execution& execution = {});

/// For each comparison of the lensed TT, EE, BB or TE, the built-in theory without a band limit.
/// Those of the others are empty.
std::vector<Column> full_theories(const CampaignResult& result, const Execution& execution);

/// The weight that a channel's signal was measured with, which is 1 at its highest.
struct WeightMap {
  Geometry grid;
  std::optional<Frame> frame;
  std::string channel;
  std::vector<double> values;
  /// The share of the sphere where it is not zero.
  double sky_fraction = 0;
};

/// That of the first channel. Absent if observed_map was not tested.
std::optional<WeightMap> observed_weight(const CampaignResult& result, const Execution& execution);

}  // namespace spinlens::validate
