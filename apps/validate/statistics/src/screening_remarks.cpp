#include <fmt/format.h>

#include <algorithm>

#include "validate/summary.hpp"
#include "words.hpp"

namespace spinlens::validate {
namespace {

constexpr std::size_t kMostOutlierLines = 6;

/// "0-3, 7", however long.
std::string every_index(const std::vector<std::int64_t>& indices) {
  return campaign::IndexSet(indices).describe(indices.size());
}

/// Gives the figures of the first spectrum in which the realization is an outlier.
std::string outlier_remark(const CampaignResult& result, std::int64_t index) {
  std::vector<std::string> spectra;
  std::string figures;
  for (const Screening& screening : result.screenings) {
    const auto found = screening.outliers.find(index);
    if (found == screening.outliers.end()) continue;
    spectra.push_back(screening.spectrum);
    if (!figures.empty()) continue;
    const auto& [lmin, lmax, value, limit, among_others] = found->second;
    const auto with_sign = [precision = limit / 10](double share) {
      return fmt::format("{}{}", share > 0 ? "+" : "", percent(share, precision));
    };
    figures = fmt::format("At l = {}-{}, its {} has a residual of {}, where {} a limit of {}.",
                          lmin, lmax, screening.spectrum, with_sign(value),
                          among_others ? "the others' scatter sets" : "cosmic variance sets",
                          with_sign(limit));
  }
  return fmt::format("Realization {} is an outlier in {}. {}", index, short_list(spectra), figures);
}

std::string repeat_remark(const CampaignResult& result, const Screening& first) {
  const auto [index, original] = *first.repeats.begin();
  std::vector<std::int64_t> all;
  for (const auto& entry : result.repeats()) all.push_back(entry.first);
  return fmt::format(
      "Realization {} has nearly the same {} as realization {}, so they are not independent.{} If "
      "consecutive skies are meant to share a field, set campaign.share_cmb or campaign.share_phi.",
      index, first.spectrum, original,
      all.size() > 1 ? fmt::format(" In all, these repeat another sky: {}.", every_index(all))
                     : "");
}

}  // namespace

std::vector<std::string> screening_remarks(const CampaignResult& result) {
  std::vector<std::string> lines;
  const std::vector<std::int64_t> outliers = result.outliers();
  const std::size_t shown = std::min(outliers.size(), kMostOutlierLines);
  for (std::size_t i = 0; i < shown; ++i) lines.push_back(outlier_remark(result, outliers[i]));
  if (shown < outliers.size()) {
    lines.push_back(fmt::format("In all, {} of the {} realizations are outliers: {}.",
                                outliers.size(), result.status.finished.size(),
                                every_index(outliers)));
  }
  const auto repeating = std::ranges::find_if(
      result.screenings, [](const Screening& screening) { return !screening.repeats.empty(); });
  if (repeating != result.screenings.end()) lines.push_back(repeat_remark(result, *repeating));
  for (const Screening& screening : result.screenings) {
    if (!screening.scatter) continue;
    const auto& [lmin, lmax, value, limit, among_others] = *screening.scatter;
    lines.push_back(fmt::format(
        "At l = {}-{}, {} scatters by {} between realizations, where cosmic variance sets a limit "
        "of {}.",
        lmin, lmax, screening.spectrum, percent(value, limit / 10), percent(limit, limit / 10)));
  }
  return lines;
}

}  // namespace spinlens::validate
