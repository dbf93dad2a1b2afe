#include "lensing/theory/wigner.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include <spinlens/core/parallel.hpp>

#include "core/harmonics/gauss_legendre.hpp"

namespace spinlens::theory {

WignerIndices::WignerIndices(int first, int second) : m(first), n(second) {
  const double flip = (m - n) % 2 == 0 ? 1 : -1;
  if (std::abs(n) > std::abs(m)) {
    std::swap(m, n);
    sign *= flip;
  }
  if (m < 0) {
    m = -m;
    n = -n;
    sign *= flip;
  }
}

WignerD::WignerD(int m, int n, int lmax) : indices_(m, n), steps_(lmax + 1) {
  const auto root = [&](double l) { return std::sqrt((l * l - m * m) * (l * l - n * n)); };
  for (int degree = std::max(indices_.m, 1); degree <= lmax; ++degree) {
    const double l = degree;
    const double scale = 1 / (l * root(l + 1));
    steps_[degree] = {(2 * l + 1) * l * (l + 1) * scale, (2 * l + 1) * m * n * scale,
                      (l + 1) * root(l) * scale};
  }
}

PerAngle WignerD::start(const PerAngle& cos_beta) const {
  const auto [m, n, sign] = indices_;
  double binomial = 1;
  for (int k = 1; k <= m + n; ++k) binomial *= (m - n + k) / static_cast<double>(k);
  PerAngle d;
  for (int i = 0; i < kAngles; ++i) {
    d[i] = sign * std::sqrt(binomial * std::pow((1 + cos_beta[i]) / 2, m + n) *
                            std::pow((1 - cos_beta[i]) / 2, m - n));
  }
  return d;
}

std::vector<std::vector<double>> wigner_transforms(const AngleFunctions& functions,
                                                   const std::vector<WignerD>& kernels, int blocks,
                                                   const Execution& execution) {
  const std::vector<GaussNode> nodes = gauss_legendre_nodes(blocks * kAngles);
  std::vector<std::vector<double>> total(kernels.size());
  for (std::size_t k = 0; k < kernels.size(); ++k) total[k].resize(kernels[k].lmax() + 1);
  // The angles are summed in fixed groups, so that threads do not change the rounding.
  const int groups = std::min(blocks, 64);
  std::vector partial(groups, total);
  parallel_for(groups, execution, [&](std::int64_t group, int) {
    for (std::int64_t block = group; block < blocks; block += groups) {
      poll_cancellation();
      const GaussNode* own = &nodes[block * kAngles];
      PerAngle cos_beta;
      for (int i = 0; i < kAngles; ++i) cos_beta[i] = own[i].cos_theta;
      const std::vector<PerAngle> values = functions(cos_beta);
      for (std::size_t k = 0; k < kernels.size(); ++k) {
        PerAngle xi = values[k];
        for (int i = 0; i < kAngles; ++i) xi[i] *= 2 * std::numbers::pi * own[i].weight;
        kernels[k].sweep(cos_beta, [&](int l, const PerAngle& d) {
          partial[group][k][l] += std::inner_product(xi.begin(), xi.end(), d.begin(), 0.0);
        });
      }
    }
  });
  for (const auto& part : partial) {
    for (std::size_t k = 0; k < kernels.size(); ++k) {
      std::ranges::transform(total[k], part[k], total[k].begin(), std::plus{});
    }
  }
  return total;
}

}  // namespace spinlens::theory
