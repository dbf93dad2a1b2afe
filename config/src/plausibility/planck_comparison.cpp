#include "plausibility/planck_comparison.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace spinlens::config {
namespace {

using Values = std::vector<double>;

// The median of given / model over the degrees in [first, last] where both are positive.
std::optional<double> median_ratio(const Values& given, const Values& model, int first, int last) {
  Values ratios;
  for (int l = first; l <= std::min(last, static_cast<int>(given.size()) - 1); ++l) {
    if (given[l] > 0 && model[l] > 0) ratios.push_back(given[l] / model[l]);
  }
  if (ratios.empty()) return std::nullopt;
  const auto middle = ratios.begin() + static_cast<std::ptrdiff_t>(ratios.size() / 2);
  std::nth_element(ratios.begin(), middle, ratios.end());
  return std::clamp(*middle, 1e-100, 1e100);
}

std::optional<LogRatio> measure_cmb(const Spectra& cl, const Spectra& model, int last) {
  for (const auto member : {&Spectra::tt, &Spectra::ee, &Spectra::bb}) {
    if (const auto offset = measure_log_ratio(cl.*member, model.*member, last)) return offset;
  }
  return std::nullopt;
}

// A few bad degrees are left for the covariance check, which can name them.
bool is_mostly_positive(const Spectra& c) {
  const int last = std::min(c.lmax(), kLastComparedDegree);
  int bad = 0;
  for (int l = 2; l <= last; ++l) {
    const bool has_negative_power =
        c.tt[l] < 0 || c.ee[l] < 0 || c.pp[l] < 0 || c.bb[l] < -1e-6 * c.ee[l];
    const bool is_overcorrelated =
        c.te[l] * c.te[l] > 1.1 * c.tt[l] * c.ee[l] || c.tp[l] * c.tp[l] > 1.1 * c.tt[l] * c.pp[l];
    if (has_negative_power || is_overcorrelated || (c.ee[l] > 0 && c.bb[l] > 3 * c.ee[l])) ++bad;
  }
  return 5 * bad <= last - 1;
}

}  // namespace

std::optional<LogRatio> measure_log_ratio(const Values& given, const Values& model, int last) {
  Values logs;
  for (int first = 2; first <= last; first *= 2) {
    const auto ratio = median_ratio(given, model, first, std::min(2 * first - 1, last));
    if (ratio) logs.push_back(std::log10(*ratio));
  }
  if (logs.empty()) return std::nullopt;
  const auto count = static_cast<double>(logs.size());
  const double mean = std::accumulate(logs.begin(), logs.end(), 0.0) / count;
  double squares = 0;
  for (const double value : logs) squares += (value - mean) * (value - mean);
  return LogRatio{mean, std::sqrt(squares / count), static_cast<int>(logs.size())};
}

bool has_tensor_b_modes(const Spectra& cl) {
  return median_ratio(cl.bb, planck2018_tensor_spectra().bb, 2, 200) &&
         median_ratio(cl.bb, cl.ee, 2, 200).value_or(1) > 0.3;
}

PlanckComparison compare_with_planck(const Spectra& cl) {
  const Spectra& scalars = planck2018_spectra();
  const Spectra& tensors = planck2018_tensor_spectra();

  PlanckComparison comparison;
  comparison.cmb = measure_cmb(cl, scalars, kLastComparedDegree);
  comparison.phi = measure_log_ratio(cl.pp, scalars.pp, kLastComparedDegree);
  const auto as_tensor = measure_cmb(cl, tensors, kLastTensorDegree);
  if (has_tensor_b_modes(cl) && (!comparison.cmb || as_tensor->shape < comparison.cmb->shape)) {
    comparison.cmb = as_tensor;
    comparison.is_tensor = true;
  }

  const Spectra& model = comparison.is_tensor ? tensors : scalars;
  const auto tt = measure_log_ratio(cl.tt, model.tt, kLastTensorDegree);
  const auto ee = measure_log_ratio(cl.ee, model.ee, kLastTensorDegree);
  comparison.is_coherent =
      is_mostly_positive(cl) && !(tt && ee && std::abs(ee->level - tt->level) > 1);
  return comparison;
}

bool has_lensing_b_modes(const Spectra& cl) {
  int last = std::min(cl.lmax(), 1500);
  while (last > 0 && cl.bb[last] <= 0) --last;
  if (last < 16) return false;
  const int first = 2 * last / 3;
  const Values& tensor = planck2018_tensor_spectra().bb;

  // Ascribe all the power at low degrees to tensors, and allow for their tilt. A short table must
  // use the reionization bump, and so allow for the optical depth too.
  const bool is_long = last >= 200;
  const double r = is_long ? 3 * median_ratio(cl.bb, tensor, 30, 100).value_or(0)
                           : 10 * median_ratio(cl.bb, tensor, 2, 5).value_or(0);
  Values excess(last + 1), lensing(last + 1);
  int exceeding = 0;
  for (int l = first; l <= last; ++l) {
    // Within 30% of the C_l of lensing's B-modes in the Planck cosmology, up to l = 1500.
    lensing[l] = 2.1e-6 / (1 + std::pow(l / 750.0, 3));
    excess[l] = cl.bb[l] - r * tensor[l];
    if (excess[l] > 0) ++exceeding;
  }
  const double share = median_ratio(excess, lensing, first, last).value_or(0);
  return 2 * exceeding > last - first && share > 0.05 && share < 20;
}

double low_degree_t_phi_correlation(const Spectra& cl) {
  double sum = 0;
  int count = 0;
  for (int l = 2; l <= std::min(cl.lmax(), 20); ++l) {
    if (!(cl.tt[l] * cl.pp[l] > 0)) continue;
    sum += cl.tp[l] / std::sqrt(cl.tt[l] * cl.pp[l]);
    ++count;
  }
  return count > 0 ? sum / count : 0;
}

}  // namespace spinlens::config
