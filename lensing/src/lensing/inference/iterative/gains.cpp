#include "lensing/inference/iterative/gains.hpp"

#include <algorithm>

namespace spinlens {
namespace {

// About this share of a lensed mode without data reaches the data all the same, because the
// unlensed sky has a band limit and no B. A tenth of it lets the inpainting of T diverge.
constexpr double kLeak = 0.03;

// (1 / C + W)^-1, for a C that may be singular.
TebMatrix posterior(const TebMatrix& prior, const TebMatrix& weight) {
  return prior * (kIdentity + weight * prior).inverse();
}

TebMatrix pseudo_inverse(TebMatrix matrix) {
  TebMatrix kept = kIdentity;
  for (const auto field : kDiagonal) {
    if (matrix.*field > 0) continue;
    matrix.*field = 1;
    kept.*field = 0;
  }
  return kept * matrix.inverse();
}

std::vector<TebMatrix> nearest_weights(const std::vector<Gains>& gains) {
  std::vector<TebMatrix> all(gains.size());
  for (const auto field : kDiagonal) {
    const auto has_data = [&](const Gains& own) { return own.weight.*field > 0; };
    const auto first = std::ranges::find_if(gains, has_data);
    double nearest = first == gains.end() ? 0 : first->weight.*field;
    for (std::size_t l = 0; l < gains.size(); ++l) {
      if (has_data(gains[l])) nearest = gains[l].weight.*field;
      all[l].*field = nearest;
    }
  }
  return all;
}

}  // namespace

std::vector<Gains> gains_of(const Spectra& cl, std::span<const DataDegree> data) {
  std::vector<Gains> all(data.size());
  for (int l = 2; l < std::ssize(all); ++l) {
    const auto& [beam, noise, depth] = data[l];
    all[l].prior = covariance_at(cl, l);
    all[l].per_prior = pseudo_inverse(all[l].prior);
    all[l].per_noise = pseudo_inverse(noise);
    all[l].noise_solve = posterior(noise, depth);
    all[l].weight = beam * beam * posterior(depth, noise);
  }
  const std::vector<TebMatrix> nearest = nearest_weights(all);
  for (std::size_t l = 2; l < all.size(); ++l) {
    Gains& own = all[l];
    own.sky_solve = posterior(own.prior, nearest[l]);
    own.sky_gain = own.sky_solve * nearest[l];
    // A lensed residual of E has some B, which goes with it.
    TebMatrix lensed = own.prior;
    lensed.bb = lensed.ee;
    own.lensed_gain = own.weight * posterior(lensed, own.weight);
    const double lacks_t = own.weight.tt > 0 ? 0 : 1, lacks_p = own.weight.ee > 0 ? 0 : 1;
    const TebMatrix lacking{.tt = lacks_t, .ee = lacks_p, .bb = lacks_p};
    own.inpainting = posterior(lacking * lensed * lacking, kLeak * nearest[l]);
  }
  return all;
}

}  // namespace spinlens
