#include "lensing/fields/tracer_drawer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "core/base/parallel.hpp"
#include "core/harmonics/alm_columns.hpp"
#include "lensing/fields/covariance.hpp"
#include "lensing/fields/names.hpp"

namespace spinlens {
namespace {

// A correlation coefficient may pass what is possible by this much, as a table's rounding makes it.
constexpr double kTableRounding = 1e-3;

// The cross spectrum of a tracer with column 0, which is phi, or with an earlier tracer.
std::span<const double> cross_with(const Tracer& tracer, std::size_t column) {
  if (column == 0) return tracer.with_phi;
  if (column > tracer.with_earlier.size()) return {};
  return tracer.with_earlier[column - 1];
}

void check_tracer_spectrum(std::span<const double> cl, const std::string& name, int band_limit) {
  if (std::ssize(cl) <= band_limit) {
    throw std::invalid_argument(
        fmt::format("the spectrum {} ends at l = {}, but the tracers reach lmax + lmax_buffer = {}",
                    name, std::ssize(cl) - 1, band_limit));
  }
  for (int l = 0; l <= band_limit; ++l) {
    if (std::isfinite(cl[l])) continue;
    throw std::invalid_argument(fmt::format("the spectrum {} is {} at l = {}", name, cl[l], l));
  }
}

}  // namespace

TracerDrawer::TracerDrawer(const SkyModel& model, int band_limit) : band_limit_(band_limit) {
  if (model.tracers.empty()) return;
  if (std::ssize(model.tracers) > kMaxTracers) {
    throw std::invalid_argument(fmt::format("there are {} tracers, but the limit is {}",
                                            model.tracers.size(), kMaxTracers));
  }
  for (const Tracer& tracer : model.tracers) names_.push_back(tracer.name);
  check_names("tracer", names_);
  names_.insert(names_.begin(), "P");
  check_tracer_spectrum(model.unlensed.pp, "PP", band_limit);
  for (std::size_t row = 0; row < names_.size(); ++row) {
    factor_.emplace_back(row + 1, Amplitudes(band_limit + 1));
    for (std::size_t column = 0; row > 0 && column <= row; ++column) {
      const Tracer& tracer = model.tracers[row - 1];
      const std::span<const double> cl = column == row ? tracer.cl : cross_with(tracer, column);
      if (column < row && cl.empty()) continue;
      check_tracer_spectrum(cl, names_[column] + 'x' + names_[row], band_limit);
    }
  }
  for (int l = std::max(model.lmin, 0); l <= band_limit; ++l) factor_degree(model, l);
}

void TracerDrawer::factor_degree(const SkyModel& model, int l) {
  const auto at = [&](std::size_t row, std::size_t column) -> double& {
    return factor_[row][column][l];
  };
  const auto power_of = [&](std::size_t row) {
    return row == 0 ? std::max(model.unlensed.pp[l], 0.0) : model.tracers[row - 1].cl[l];
  };
  at(0, 0) = std::sqrt(power_of(0));
  for (std::size_t row = 1; row < factor_.size(); ++row) {
    double power_left = power_of(row);
    if (power_left < 0) {
      throw std::invalid_argument(fmt::format("the spectrum {0}x{0} is negative at l = {1}: {2}",
                                              names_[row], l, power_left));
    }
    for (std::size_t column = 0; column < row; ++column) {
      const std::span<const double> cl = cross_with(model.tracers[row - 1], column);
      const double cross = cl.empty() ? at(row, 0) * at(column, 0) : cl[l];
      double rest = cross;
      for (std::size_t k = 0; k < column; ++k) rest -= at(row, k) * at(column, k);
      at(row, column) = shared_part(rest, at(column, column), power_left);
      power_left -= at(row, column) * at(row, column);
      const double missed = rest - at(row, column) * at(column, column);
      if (std::abs(missed) <= kTableRounding * std::sqrt(power_of(row) * power_of(column)))
        continue;
      throw std::invalid_argument(fmt::format(
          "the covariance of phi and the tracers is not positive at l = {}: {}x{} is {:.6g}, but "
          "the other spectra allow nothing beyond {:.6g}{}",
          l, names_[column], names_[row], cross, cross - missed,
          column == 0 ? ". P is phi, not kappa, and every spectrum is a raw C_l" : ""));
    }
    at(row, row) = clipped_root(power_left);
  }
}

double TracerDrawer::peak_correlation(std::size_t tracer) const {
  const std::vector<Amplitudes>& row = factor_.at(tracer + 1);
  double peak = 0;
  for (int l = 0; l <= band_limit_; ++l) {
    double power = 0;
    for (const Amplitudes& column : row) power += column[l] * column[l];
    if (power > 0) peak = std::max(peak, std::abs(row[0][l]) / std::sqrt(power));
  }
  return peak;
}

void TracerDrawer::draw(const DrawKey& key, AlmView given_phi, View2<Complex> tracers,
                        const Execution& execution) const {
  FilteredAlm whitened_phi{"given phi", given_phi, factor_[0][0]};
  for (double& value : whitened_phi.filter) value = value > 0 ? 1 / value : 0;
  // A potential's monopole deflects nothing, and 2 kappa / (l (l + 1)) leaves it undefined.
  whitened_phi.filter[0] = 0;
  parallel_for(band_limit_ + 1, execution, [&](std::int64_t task, int /*worker*/) {
    const auto m = static_cast<int>(task);
    std::vector<Complex> gaussians(band_limit_ + 1 - m);
    for (std::size_t column = 0; column < factor_.size(); ++column) {
      if (column > 0) {
        mode_gaussians(named_key(key, names_[column]), Stream::tracer, m, m, gaussians);
      } else if (given_phi.empty()) {
        mode_gaussians(key, Stream::phi, m, m, gaussians);
      } else {
        whitened_phi.read(m, gaussians);
      }
      for (std::size_t row = std::max<std::size_t>(column, 1); row < factor_.size(); ++row) {
        Complex* out = &tracers[static_cast<std::int64_t>(row) - 1][alm_index(band_limit_, m, m)];
        if (column == 0) std::fill_n(out, gaussians.size(), Complex{});
        const double* amplitude = &factor_[row][column][m];
        for (std::size_t i = 0; i < gaussians.size(); ++i) out[i] += amplitude[i] * gaussians[i];
      }
    }
  });
}

}  // namespace spinlens
