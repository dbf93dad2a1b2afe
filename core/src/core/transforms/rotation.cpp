// A rotated field has the same band limit. So its values at the Gauss-Legendre nodes of the new
// frame, which are scattered points in the old one, give its coefficients exactly.

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include <spinlens/core/finite.hpp>
#include <spinlens/core/frames.hpp>
#include <spinlens/core/parallel.hpp>
#include <spinlens/core/transform.hpp>

#include "core/cpu/fft/fft.hpp"

namespace spinlens {
namespace {

GaussLegendre exact_nodes(int lmax) { return {lmax + 1, fast_fft_length(2 * lmax + 1)}; }

Points rotated_nodes(const Geometry& nodes, const FrameRotation& rotation,
                     const Execution& execution) {
  Points points;
  points.theta.resize(nodes.pixel_count());
  points.phi.resize(nodes.pixel_count());
  nodes.angles(points.theta, points.phi);
  const std::int64_t columns = nodes.shape().back();
  parallel_for(nodes.shape().front(), execution, [&](std::int64_t row, int /*worker*/) {
    for (std::int64_t p = row * columns; p < (row + 1) * columns; ++p) {
      const auto [theta, phi] = rotation(points.theta[p], points.phi[p]);
      points.theta[p] = theta;
      points.phi[p] = phi;
    }
  });
  return points;
}

}  // namespace

void rotate_alm(std::span<const AlmRef> fields, Frame source, Frame target, double epsilon,
                const Execution& execution) {
  if (!(epsilon >= 1e-12 && epsilon <= 1e-3)) {
    throw std::invalid_argument(
        fmt::format("epsilon is {}, but must lie in [1e-12, 1e-03]", epsilon));
  }
  int lmax = -1;
  for (const AlmRef& field : fields) lmax = std::max(lmax, field.lmax());
  for (const AlmRef& field : fields) {
    if (!field.empty() && field.lmax() != lmax) {
      throw std::invalid_argument(
          fmt::format("the fields need one band limit, but have {} and {}", lmax, field.lmax()));
    }
    check_finite<Complex>(field.values(), "the field to rotate", stage(execution, 0, 0));
  }
  if (source == target || lmax < 0) return;

  const TransformOptions options{.epsilon = epsilon / 2};
  const Transform to_coefficients(lmax, exact_nodes(lmax), options);
  const Transform to_values(
      lmax, rotated_nodes(to_coefficients.grid(), {target, source}, stage(execution, 0, 0)),
      options);
  Buffer<double> map(to_values.grid().pixel_count());
  const View2<double> values(map, 1);
  const double step = 1.0 / static_cast<double>(fields.size());
  for (int i = 0; i < std::ssize(fields); ++i) {
    if (fields[i].empty()) continue;
    to_values.alm2map({{0, fields[i]}}, values, stage(execution, i * step, (i + 0.7) * step));
    to_coefficients.map2alm(values, {{0, fields[i]}},
                            stage(execution, (i + 0.7) * step, (i + 1) * step));
  }
}

std::size_t rotation_memory(int lmax) {
  // Measured: a node's angles, its place in their order and its value, and both transforms' tables.
  constexpr std::size_t kBytesPerNode = 72;
  return kBytesPerNode * Geometry(exact_nodes(lmax)).pixel_count();
}

}  // namespace spinlens
