#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "core/cpu/delta/low_rank_block.hpp"
#include "core/plan/pass_plan.hpp"

namespace spinlens {

/// The factors of a compressed pass, which later passes in either direction read instead of finding
/// them again. Their bits stay the same. It serves one pass at a time, with all of its workers.
class KeptFactors {
 public:
  /// The blocks of one product, by rising degree.
  using Blocks = std::vector<CopiedFactors>;

  /// It serves the band limit, epsilon and precision of the first pass that asks, and no others.
  bool serves(const PassPlan& pass) {
    const std::tuple kind(pass.lmax, pass.epsilon, pass.first_single_degree);
    if (!pass_) pass_ = kind;
    return pass_ == kind;
  }

  /// Those of the matrix of an order, from k0 on. Null until they have been kept.
  const Blocks* find(int order, int k0) const {
    const std::scoped_lock lock(mutex_);
    const auto found = products_.find({order, k0});
    return found == products_.end() ? nullptr : &found->second;
  }

  /// Workers that share a group may each bring the same blocks, and the first stay.
  void keep(int order, int k0, Blocks&& blocks) {
    const std::scoped_lock lock(mutex_);
    products_.try_emplace({order, k0}, std::move(blocks));
  }

 private:
  std::optional<std::tuple<int, double, int>> pass_;
  mutable std::mutex mutex_;
  std::map<std::pair<int, int>, Blocks> products_;
};

}  // namespace spinlens
