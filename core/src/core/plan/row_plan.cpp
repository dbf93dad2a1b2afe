#include "core/plan/row_plan.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "core/cpu/delta/delta_pass.hpp"
#include "core/cpu/fft/fft.hpp"
#include "core/harmonics/gauss_legendre.hpp"

namespace spinlens {

// Spins up to 3 share a limit, so that T has the same bits with and without polarization.
OrderLimit::OrderLimit(int lmax, std::span<const int> spins, double epsilon)
    : lmax_(lmax), orders_(lmax + 1), log_tolerance_(std::log(100 / epsilon)) {
  for (const int spin : spins) spin_ = std::max(spin_, std::abs(spin));
}

OrderLimit::OrderLimit(const TablePlan& plan) : OrderLimit(plan.lmax(), plan.spins, plan.epsilon) {
  orders_ = plan.pass.orders();
}

// Past x = lmax sin(theta) the harmonics fall as J_m(x), so as exp(-0.94 (m - x)^1.5 / sqrt(x)).
// The last term covers small x, where that form does not hold.
int OrderLimit::at(double sin_theta) const {
  const double x = (lmax_ + 0.5) * sin_theta + spin_;
  const double last =
      x + 1.05 * std::cbrt(log_tolerance_ * log_tolerance_ * x) + 0.3 * log_tolerance_;
  return std::min(orders_, static_cast<int>(last) + 1);
}

RowSizes::RowSizes(const Stencil& stencil, int lmax) {
  constexpr int kSizes = 8;
  for (int size = 1; size <= kSizes; ++size) {
    const int least = stencil.least_length();
    const int length = quick_real_length(std::max(least * size / kSizes, 2 * stencil.width()));
    if (!sizes_.empty() && sizes_.back().length == length) continue;
    const auto last_order = static_cast<std::int64_t>(lmax) * std::min(length, least) / least;
    sizes_.push_back({length, static_cast<int>(last_order) + 1});
  }
}

const RowSize& RowSizes::serving(int orders) const {
  return *std::find_if(sizes_.begin(), sizes_.end() - 1,
                       [&](const RowSize& size) { return size.orders >= orders; });
}

// A row holds every order of each ring whose stencil it is part of. The ring farthest from the pole
// has the most, and the south mirrors the north.
RowPlan::RowPlan(const TablePlan& plan, bool smoothed)
    : is_smoothed(smoothed),
      stencil(plan.pass.kmax(), plan.epsilon, plan.sampling, plan.power, plan.stencil_precision()),
      cells{stencil.length() / plan.pass.periods(), margin(), 1},
      limit(plan),
      sizes(stencil, plan.pass.kmax()),
      kept(rows_for(plan.colatitudes.low, plan.colatitudes.high)),
      orders(stencil.length() / 2 + 2 * margin() + 1) {
  if (plan.pass.rings && plan.pass.rings->counts_from_south()) {
    cells.origin += stencil.length() / 2;
    cells.step = -1;
  }
  const int last = static_cast<int>(orders.size()) - 1;
  for (int row = kept.first; row < kept.end; ++row) {
    const int farthest = std::abs(std::min(row, last - row) - margin()) + margin() + 1;
    const double theta = std::min(farthest / stencil.cells_per_radian(), std::numbers::pi / 2);
    orders[row] = limit.at(std::sin(theta));
  }
}

RowRange RowPlan::rows_for(double theta_low, double theta_high) const {
  constexpr double kSlack = 1e-6;  // In cells, for the rounding of positions
  const int south_pole = stencil.length() / 2;
  const auto cell_of = [&](double theta, double slack) {
    const double cells = theta * stencil.cells_per_radian() + slack;
    return static_cast<int>(std::clamp<double>(cells, 0, south_pole));
  };
  const double ahead = is_smoothed ? 0.5 : 0;
  return {cell_of(theta_low, ahead - kSlack) + (is_smoothed ? 0 : 1),
          cell_of(theta_high, ahead + kSlack) + 2 * margin() + 1};
}

void RowPlan::check_rows(RowRange rows) const {
  if (rows.first < kept.first || rows.end > kept.end) {
    throw std::logic_error("a field was wanted outside the rows that were kept of it");
  }
}

const RowSize& RowPlan::size_for(RowRange rows) const {
  check_rows(rows);
  return sizes.serving(
      whole_lines(*std::max_element(&orders[rows.first], &orders[rows.end - 1] + 1)));
}

Rings quadrature_rings(int degree) {
  const OrderLimit limit(degree, std::array{4}, 1e-12);
  const int length_step = degree / 8 + 1;
  Rings rings;
  for (const GaussNode& node : gauss_legendre_nodes(degree / 2 + 1)) {
    const int steps = (limit.at(node.sin_theta) + length_step - 1) / length_step;
    rings.theta.push_back(node.theta);
    rings.nphi.push_back(fast_fft_length(std::min(steps * length_step, degree + 1)));
    rings.weights.push_back(2 * std::numbers::pi * node.weight / rings.nphi.back());
  }
  return rings;
}

}  // namespace spinlens
