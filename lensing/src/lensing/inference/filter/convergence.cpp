#include "lensing/inference/filter/convergence.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace spinlens {
namespace {

constexpr int kMostIterations = 10'000;

int band_of(int l) { return static_cast<int>(2 * std::log2(std::max(l, 4))); }

}  // namespace

Convergence::Convergence(Stokes stokes, std::span<const TebMatrix> gains,
                         std::span<const TebMatrix> variances, double tolerance,
                         const Execution& execution)
    : stokes_(stokes),
      gains_(gains),
      variances_(variances),
      tolerance_(tolerance),
      execution_(execution) {}

bool Convergence::is_reached(const FieldAlms& solution, double residual) {
  // A solve usually ends with a residual of about a hundredth of the tolerance.
  const double share = std::log(residual) / (2 * std::log(tolerance_ / 100));
  progress_ = std::clamp(std::fmin(share, 0.95), progress_, 1.0);
  if (execution_.progress) execution_.progress(progress_);
  if (++iterations_ > kMostIterations || !std::isfinite(residual)) {
    throw std::runtime_error(fmt::format(
        "the filter did not reach its tolerance of {} in {} iterations. It is slowest where the "
        "signal is still far above the noise at lmax. Raise lmax, the noise or the tolerance",
        tolerance_, iterations_ - 1));
  }
  if (residual <= 0) return true;
  if (iterations_ < next_look_) return false;
  next_look_ = iterations_ + iterations_ / 8 + 1;

  const Execution quiet{execution_.threads, execution_.cancelled};
  if (earlier_.size() < 2) {
    earlier_.emplace_back(stokes_, static_cast<int>(gains_.size()) - 1, solution.orders());
  } else if (residual < tolerance_ && movement(solution, earlier_.front()) <= tolerance_) {
    return true;
  } else {
    std::swap(earlier_.front(), earlier_.back());
  }
  earlier_.back().combine(0, 1, solution, quiet);
  return false;
}

double Convergence::movement(const FieldAlms& now, const FieldAlms& before) const {
  // A band this far below the fullest one, in power, need not be more accurate than if it were not.
  constexpr double kEmpty = 1e-6;
  struct Band {
    double moved = 0, power = 0, expected = 0;
  };
  const int degrees = static_cast<int>(gains_.size());
  std::vector<std::vector<Band>> bands(stokes_.count, std::vector<Band>(band_of(degrees) + 1));
  parallel_for(
      stokes_.count, {execution_.threads, execution_.cancelled}, [&](std::int64_t task, int) {
        const int c = static_cast<int>(task), field = stokes_.field_of(c);
        std::vector<Band> by_degree(degrees);
        for (int m = 0; m < now.orders(); ++m) {
          const std::span<const Complex> values = now.column(c, m), old = before.column(c, m);
          for (std::size_t i = 0; i < values.size(); ++i) {
            by_degree[m + i].moved += (m == 0 ? 1 : 2) * std::norm(values[i] - old[i]);
            by_degree[m + i].power += (m == 0 ? 1 : 2) * std::norm(values[i]);
          }
        }
        for (int l = 0; l < degrees; ++l) {
          const double gain = std::pow(diagonal(gains_[l], field), 2);
          Band& band = bands[c][band_of(l)];
          band = {band.moved + gain * by_degree[l].moved, band.power + gain * by_degree[l].power,
                  band.expected + gain * (2 * l + 1) / diagonal(variances_[l], field)};
        }
      });
  double fullest = 0, worst = 0;
  for (const auto& field : bands) {
    for (const Band& band : field) fullest = std::fmax(fullest, band.power / band.expected);
  }
  for (const auto& field : bands) {
    for (const Band& band : field) {
      worst = std::fmax(worst, band.moved / std::max(band.power, kEmpty * fullest * band.expected));
    }
  }
  return std::sqrt(worst);
}

}  // namespace spinlens
