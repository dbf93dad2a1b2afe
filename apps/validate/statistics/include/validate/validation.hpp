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
  /// The band limit of the sky that the theory describes.
  int band_limit = 0;
  std::optional<BufferCost> buffer_cost;
  std::vector<Comparison> comparisons;
  std::vector<Omission> omissions;
  /// Whole sentences.
  std::vector<std::string> notes;
  Judgement judgement;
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

/// Holds the spectra of a directory's campaigns against theory. Throws std::invalid_argument for a
/// bad request, or where no realization has its spectra.
Validation validate(const Request& request, const Execution& execution = {});

}  // namespace spinlens::validate
