#pragma once

#include <algorithm>
#include <vector>

#include "core/cpu/delta/delta_pass.hpp"
#include "support/random_alm.hpp"

namespace spinlens::testing {

using Tori = std::vector<std::vector<Complex>>;  // (component, m (lmax + 1) + k)

inline Tori run_synthesis(const std::vector<Alm>& alm, const std::vector<int>& spins,
                          int threads = 1, double epsilon = 0,
                          const std::shared_ptr<KeptFactors>& kept = {}) {
  const int lmax = alm[0].lmax();
  Tori tori(alm.size(), std::vector<Complex>((lmax + 1) * (lmax + 1)));
  synthesis_pass(
      {.lmax = lmax, .epsilon = epsilon, .factors = kept}, spins,
      [&](int c, int m, std::span<Complex> out) {
        std::copy_n(&alm[c](m, m), out.size(), &out[0]);
      },
      [&](const TorusBlock& block, int) {
        for (int c = 0; c < static_cast<int>(alm.size()); ++c) {
          for (int m = block.first_order; m < block.first_order + block.orders; ++m) {
            std::copy_n(block.column(c, m).data(), lmax + 1, &tori[c][m * (lmax + 1)]);
          }
        }
      },
      {threads});
  return tori;
}

inline std::vector<Alm> run_adjoint(const Tori& tori, const std::vector<int>& spins, int lmax,
                                    int threads = 1, double epsilon = 0,
                                    const std::shared_ptr<KeptFactors>& kept = {}) {
  std::vector<Alm> alm;
  for (std::size_t c = 0; c < tori.size(); ++c) alm.emplace_back(lmax);
  adjoint_pass(
      {.lmax = lmax, .epsilon = epsilon, .factors = kept}, spins,
      [&](const TorusBlock& block, int) {
        for (int c = 0; c < static_cast<int>(alm.size()); ++c) {
          for (int m = block.first_order; m < block.first_order + block.orders; ++m) {
            std::copy_n(&tori[c][m * (lmax + 1)], lmax + 1, block.column(c, m).data());
          }
        }
      },
      [&](int c, int m, std::span<Complex> in) { std::copy(in.begin(), in.end(), &alm[c](m, m)); },
      {threads});
  return alm;
}

inline std::vector<Alm> random_fields(int lmax, const std::vector<int>& spins) {
  std::vector<Alm> alm;
  for (const int spin : spins) {
    for (int i = 0; i < component_count(spin); ++i) alm.push_back(random_alm(lmax, alm.size()));
  }
  return alm;
}

}  // namespace spinlens::testing
