#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>

#include "campaign/status.hpp"
#include "lensing/theory/buffer_cost.hpp"
#include "validate/comparison_plan.hpp"
#include "validate/verdict.hpp"

namespace spinlens::validate {

struct Request {
  std::filesystem::path directory;
  /// A table of lensed spectra to use in the place of the built-in theory.
  std::optional<std::string> theory;
  /// "key=value", as --set takes them. They change the theory, not the realizations.
  std::vector<std::string> overrides;
};

struct CampaignResult {
  campaign::Campaign campaign;
  /// Its `finished` realizations are those that were used.
  campaign::CampaignStatus status;
  /// What the theory is computed from: the recorded config with the request's overrides.
  config::Config theory_config;
  /// The band limit of the sky that the theory describes.
  int band_limit = 0;
  std::optional<BufferCost> buffer_cost;
  std::vector<Comparison> comparisons;
  std::vector<Omission> omissions;
  /// Whole sentences.
  std::vector<std::string> notes;
  Judgement judgement;

  /// Whether the buffer loses more of the lensing BB than a verdict may pass over.
  [[nodiscard]] bool lacks_bb() const;
};

struct Validation {
  Request request;
  /// One for each variant, or a single one.
  std::vector<CampaignResult> campaigns;

  /// The worst of theirs.
  [[nodiscard]] Verdict verdict() const;
  /// That of the lensed spectra.
  [[nodiscard]] double tolerance() const {
    return request.theory ? kFileTolerance : kBuiltInTolerance;
  }
  /// The number of bands that were tested in all.
  [[nodiscard]] int tests() const;
};

/// Compares the spectra of a directory's campaigns with theory. Throws std::invalid_argument for a
/// bad request, or where no realization has its spectra.
Validation validate(const Request& request, const Execution& execution = {});

/// The lensed BB that the campaign's sky would have without a band limit, from l = 0 to lmax.
std::vector<double> unlimited_bb(const CampaignResult& result, const Execution& execution = {});

}  // namespace spinlens::validate
