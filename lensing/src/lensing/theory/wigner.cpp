#include "lensing/theory/wigner.hpp"

#include <algorithm>
#include <cmath>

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

WignerD::WignerD(int m, int n, int lmax) : m_(m), n_(n), steps_(std::max(lmax, 0) + 1) {
  const auto root = [&](double l) { return std::sqrt((l * l - m * m) * (l * l - n * n)); };
  for (int degree = std::max(m, 1); degree <= lmax; ++degree) {
    const double l = degree;
    const double scale = 1 / (l * root(l + 1));
    steps_[degree] = {(2 * l + 1) * l * (l + 1) * scale, (2 * l + 1) * m * n * scale,
                      (l + 1) * root(l) * scale};
  }
}

PerAngle WignerD::start(const PerAngle& cos_beta) const {
  double binomial = 1;
  for (int k = 1; k <= m_ + n_; ++k) binomial *= (m_ - n_ + k) / static_cast<double>(k);
  PerAngle d;
  for (int i = 0; i < kAngles; ++i) {
    d[i] = std::sqrt(binomial * std::pow((1 + cos_beta[i]) / 2, m_ + n_) *
                     std::pow((1 - cos_beta[i]) / 2, m_ - n_));
  }
  return d;
}

AngleQuadrature::AngleQuadrature(int blocks) : nodes_(gauss_legendre_nodes(blocks * kAngles)) {}

AngleQuadrature::Block AngleQuadrature::block(int index) const {
  Block block{};
  for (int i = 0; i < kAngles; ++i) {
    block.cos_beta[i] = nodes_[index * kAngles + i].cos_theta;
    block.weight[i] = nodes_[index * kAngles + i].weight;
  }
  return block;
}

}  // namespace spinlens::theory
