#include "core/gpu/pass.hpp"

#include <map>

#include <spinlens/core/parallel.hpp>

#include "core/cpu/delta/lowering.hpp"

namespace spinlens::gpu {
namespace {

int matrix_stride(int ks) { return (ks + 15) / 16 * 16; }

Index group_elements(int lmax) { return Index{4} * (lmax / 2 + 1) * matrix_stride(lmax / 2 + 1); }

// The groups whose matrices are made at once. Enough to keep a GPU busy, and like the shapes of the
// products it follows from the band limit alone.
int groups_at_once(int lmax) {
  constexpr Index kMostElements = Index{1} << 28;
  return static_cast<int>(
      std::clamp<Index>(kMostElements / group_elements(lmax), 1, lmax / kGroupOrders + 1));
}

// Copies of the plan's tables, which last as long as this.
class Uploads {
 public:
  template <class T>
  const T* operator()(const std::vector<T>& values) {
    const auto& memory = kept_.emplace_back(allocate_on_gpu(values.size() * sizeof(T)));
    copy_to_gpu(memory.get(), values.data(), values.size() * sizeof(T));
    return static_cast<const T*>(memory.get());
  }

 private:
  std::vector<std::shared_ptr<void>> kept_;
};

template <bool kOfOrder>
void sweep(bool is_forward, std::span<const Columns> all, const Roots& roots) {
  Sweep<kOfOrder> kernel{.roots = roots, .is_forward = is_forward};
  while (!all.empty()) {
    const auto count = std::min<std::size_t>(all.size(), kernel.kMostComponents);
    std::ranges::transform(all.first(count), kernel.components, &Columns::panels);
    runtime().launch(kernel, 2 * all.front().panels.orders(), kernel.kStep * count);
    all = all.subspan(count);
  }
}

void mix_pairs(bool is_before, std::span<const Columns> all) {
  for (std::size_t c = 0; c < all.size(); c += component_count(all[c].panels.spin)) {
    const Panels first = all[c].panels;
    if (first.spin == 0) continue;
    runtime().launch(MixPair{first, all[c + 1].panels, is_before}, first.orders(), first.lmax + 1);
  }
}

void lower(bool is_forward, std::span<const Columns> all, const Roots& roots) {
  if (!is_forward) sweep<true>(is_forward, all, roots);
  mix_pairs(true, all);
  sweep<false>(is_forward, all, roots);
  mix_pairs(false, all);
  if (is_forward) sweep<true>(is_forward, all, roots);
}

void multiply(bool is_forward, std::span<const Columns> by_degree, std::span<const Columns> by_k,
              const DegreeRecursion::Terms& terms, const Execution& execution) {
  const Panels shape = by_degree.front().panels;
  const int lmax = shape.lmax, at_once = groups_at_once(lmax);
  const Array<double> matrices(at_once * group_elements(lmax));
  std::map<int, std::vector<std::size_t>> sharers;
  for (std::size_t c = 0; c < by_degree.size(); ++c) {
    sharers[std::max(by_degree[c].panels.spin, kHighestSharedSpin)].push_back(c);
  }
  const Execution in_order{1, execution.cancelled, execution.progress};
  parallel_for((shape.groups() - 1) / at_once + 1, in_order, [&](std::int64_t task, int) {
    const int first = static_cast<int>(task) * at_once;
    const int count = std::min(at_once, shape.groups() - first);
    for (const auto& [spin, components] : sharers) {
      int order = lmax;
      for (int m = first * kGroupOrders; m < (first + count) * kGroupOrders; ++m) {
        order = std::min(order, shared_order(kGroupOrders, spin, m));
      }
      int ks = shape.rows();
      while (DegreeRecursion::first_significant_degree(2 * ks - 2, order,
                                                       DegreeRecursion::kRoundingDecay) > lmax) {
        --ks;
      }
      const int degrees = shape.rows() - order / 2, stride = matrix_stride(ks);
      runtime().launch(
          FillMatrices{terms, lmax, spin, first, order / 2 * 2, degrees, stride, matrices.data()},
          ks, 4 * count);
      const Index at = 4 * first * shape.panel_size();
      for (const std::size_t c : components) {
        runtime().multiply({is_forward, 4 * count, degrees, ks, matrices.data(), stride,
                            by_degree[c].panels.data + at + order / 2 * kPanelColumns,
                            by_k[c].panels.data + at, shape.panel_size()});
      }
    }
  });
}

}  // namespace

std::vector<Columns> pass(Direction direction, std::vector<Columns> given,
                          const Execution& execution) {
  const int lmax = given.front().panels.lmax;
  const bool is_forward = direction == Direction::forward;
  std::vector<Columns> result;
  result.reserve(given.size());
  for (const Columns& one : given) result.emplace_back(lmax, one.panels.spin);

  Uploads uploaded;
  const SquareRoots own(lmax);
  const Roots roots{uploaded(own.root), uploaded(own.per_root), uploaded(own.pair_root),
                    uploaded(own.per_pair_root)};
  const DegreeRecursion::Terms terms = DegreeRecursion(lmax).terms(uploaded);
  if (is_forward) lower(true, given, roots);
  multiply(is_forward, is_forward ? given : result, is_forward ? result : given, terms, execution);
  if (!is_forward) lower(false, result, roots);
  return result;
}

std::size_t pass_memory(int lmax, std::size_t components) {
  return 2 * components * Columns::memory(lmax) +
         groups_at_once(lmax) * group_elements(lmax) * sizeof(double);
}

std::vector<Columns> gradient_of(std::span<const Columns> potentials) {
  const Panels shape = potentials.front().panels;
  std::vector<Columns> d{{shape.lmax, 1}, {shape.lmax, 1}};
  for (const Columns& one : potentials) {
    runtime().launch(
        TakeGradient{one.panels, d[0].panels, d[1].panels, &one != &potentials.front()},
        shape.orders(), 2);
  }
  return d;
}

}  // namespace spinlens::gpu
