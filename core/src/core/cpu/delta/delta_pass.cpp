#include "core/cpu/delta/delta_pass.hpp"

#include <algorithm>
#include <bit>
#include <map>

#include <spinlens/core/parallel.hpp>

#include "core/cpu/delta/lowering.hpp"
#include "core/cpu/delta/ring_matrix.hpp"
#include "core/cpu/delta/ring_torus.hpp"
#include "core/cpu/delta/shared_matrix.hpp"
#include "core/plan/shared_order.hpp"

namespace spinlens {
namespace {

// The last "k" of a column of sums.
int last_sum(const PassPlan& pass) {
  return pass.rings ? 2 * (pass.rings->end - pass.rings->first) - 1 : pass.lmax;
}

// The neighbouring orders that share two matrices, one for each parity. A wider group spends less
// on the recursion and more on the sweeps. It follows from the plan alone, as the bits do.
int group_orders(const PassPlan& pass) {
  const int sums = last_sum(pass);
  return sums < 192 ? 16 : sums < (pass.rings ? 3072 : 1536) ? 32 : 64;
}

// A task takes a whole group, or a part of one where the threads would otherwise lack work. Each
// part makes the group's matrices again, so the narrowest parts are a last resort.
int block_orders(const PassPlan& pass, int workers) {
  // Below this, a task is shorter than the time that it takes to hand one out.
  if (pass.lmax < 64) return group_orders(pass);
  const auto share = [&](int blocks_per_worker) {
    return static_cast<int>(
        std::bit_floor(static_cast<unsigned>((pass.orders() - 1) / (blocks_per_worker * workers))));
  };
  const int narrowest = std::clamp(share(1), kOrdersPerLine, 2 * kOrdersPerLine);
  const int least = std::clamp(share(2), narrowest, 4 * kOrdersPerLine);
  return std::clamp(share(4), least, group_orders(pass));
}

// What all workers share.
struct PassTables {
  PassTables(const PassPlan& pass, std::span<const int> all_spins, int workers)
      : plan(pass),
        spins(all_spins),
        orders_per_block(block_orders(pass, workers)),
        recursion(pass.lmax),
        roots(pass.lmax) {
    const bool keeps =
        pass.factors && kept_factors_memory(pass, spins) > 0 && pass.factors->serves(pass);
    if (keeps) kept = pass.factors.get();
  }

  const PassPlan& plan;
  std::span<const int> spins;
  KeptFactors* kept = nullptr;
  int orders_per_block;
  DegreeRecursion recursion;
  SquareRoots roots;
};

// One order of one component, which takes two real columns of the product.
struct Column {
  int spin, component, m;
  // Whether it is the last component of its field. A pair's two are neighbours.
  bool closes_field;

  [[nodiscard]] int scalar_order() const { return std::abs(m - spin); }
};

// Takes blocks of orders from a_lm to G or back. Each column is lowered to a scalar of its group's
// order m0, whose G is i^(-m0) times the shared matrix times its coefficients. A pass on rings
// has another matrix, and turns its sums into G afterwards.
class BlockPass {
 public:
  explicit BlockPass(const PassTables& tables)
      : tables_(tables),
        kernels_(delta_kernels()),
        lmax_(tables.plan.lmax),
        width_(kernels_.panel_width),
        spin_lowering_(tables.roots, lmax_),
        order_lowering_(tables.roots, lmax_),
        matrix_(tables.recursion, lmax_, group_orders(tables.plan), tables.plan.epsilon,
                tables.kept),
        rows_of_k_(tables.plan.rings ? RingMatrix::kRowsOfK : matrix_.rows_of_k()),
        products_(lmax_, rows_of_k_, tables.plan.first_single_degree),
        alm_((width_ / 2 + 1) * (lmax_ + 1)),
        block_{.kmax = last_sum(tables.plan)},
        sums_(component_spins(tables.spins).size() * tables.orders_per_block * (block_.kmax + 1)) {
    block_.data = sums_.data();
    if (const auto& rings = tables.plan.rings) {
      ring_matrix_.emplace(lmax_, *rings);
      ring_torus_.emplace(tables.plan, tables.spins, tables.orders_per_block);
    }
  }

  TorusBlock select(int block) {
    block_.first_order = block * tables_.orders_per_block;
    block_.orders = std::min(tables_.orders_per_block, lmax_ + 1 - block_.first_order);
    return ring_torus_ ? ring_torus_->block_for(block_) : block_;
  }

  void synthesize(const AlmColumnCallback& read) {
    for_each_group([&] {
      for (int panel = 0; panel < panels_; ++panel) {
        load_panel(panel, read);
        lower_panel(Direction::forward, panel);
      }
      const int end = multiply(Direction::forward);
      for (const Column& column : columns_) {
        std::ranges::fill(block_.column(column.component, column.m).subspan(end), Complex{});
      }
    });
    if (ring_torus_) ring_torus_->convert(Direction::forward, block_);
  }

  void analyze(const AlmColumnCallback& write) {
    if (ring_torus_) ring_torus_->convert(Direction::adjoint, block_);
    for_each_group([&] {
      multiply(Direction::adjoint);
      for (int panel = 0; panel < panels_; ++panel) {
        lower_panel(Direction::adjoint, panel);
        unload_panel(panel, write);
      }
    });
  }

 private:
  [[nodiscard]] int first_column(int panel) const {
    return std::min(panel * width_ / 2, static_cast<int>(columns_.size()));
  }

  template <class Visit>
  void for_each_group(const Visit& visit) {
    std::map<int, std::vector<Column>> groups;
    for (int m = block_.first_order; m < block_.first_order + block_.orders; ++m) {
      int component = 0;
      for (const int spin : tables_.spins) {
        auto& group = groups[shared_order(group_orders(tables_.plan), spin, m)];
        if (spin != 0) group.push_back({spin, component++, m, false});
        group.push_back({spin, component++, m, true});
      }
    }
    for (auto& group : groups) {
      order_ = group.first;
      columns_ = std::move(group.second);
      prepare_group();
      visit();
    }
  }

  void prepare_group() {
    panels_ = static_cast<int>((2 * columns_.size() + width_ - 1) / width_);
    products_.resize(panels_);
    orders_.assign(panels_ * width_, order_);
    for (std::size_t i = 0; i < 2 * columns_.size(); ++i)
      orders_[i] = columns_[i / 2].scalar_order();
    const double highest = *std::max_element(orders_.begin(), orders_.end());
    order_lowering_.select(order_, static_cast<int>(highest));
    ring_matrix_ ? ring_matrix_->select(order_) : matrix_.select(order_);
  }

  void lower_panel(Direction direction, int panel) {
    for (int parity = 0; parity < 2; ++parity) {
      order_lowering_.apply(direction, parity, std::span(orders_).subspan(panel * width_, width_),
                            products_.by_degree(panel, parity));
    }
  }

  // By degree. The columns take turns with room for one panel and the rest of its last pair.
  Complex* alm(int c) { return &alm_[c % (width_ / 2 + 1) * (lmax_ + 1)]; }
  std::span<Complex> alm_from_order(int c) { return {alm(c) + columns_[c].m, alm(c) + lmax_ + 1}; }

  // The coefficients of a panel's columns, from an even degree at the group's order.
  PanelColumns degrees_of(int panel) {
    const int first = order_ - order_ % 2;
    const auto rows = [&](int parity) {
      return products_.by_degree(panel, parity) + first / 2 * width_;
    };
    PanelColumns result{.length = lmax_ + 1 - first, .rows = {rows(0), rows(1)}};
    for (int c = first_column(panel); c < first_column(panel + 1); ++c) {
      result.columns[result.count++] = alm(c) + first;
    }
    return result;
  }

  // Their elements of G, for the products that begin at k0.
  PanelColumns sums_of(int panel, int k0) {
    PanelColumns result{.length = std::min(2 * rows_of_k_, block_.kmax + 1 - k0),
                        .rows = {products_.by_k(panel, 0), products_.by_k(panel, 1)}};
    for (int c = first_column(panel); c < first_column(panel + 1); ++c) {
      result.columns[result.count++] = &block_.column(columns_[c].component, columns_[c].m)[k0];
    }
    return result;
  }

  [[nodiscard]] int turns() const { return ring_matrix_ ? 0 : order_; }

  void load_panel(int panel, const AlmColumnCallback& read) {
    for (int c = first_column(panel); c < first_column(panel + 1); ++c) {
      const Column& column = columns_[c];
      if (column.spin == 0) {
        read(column.component, column.m, alm_from_order(c));
      } else if (!column.closes_field) {
        read(column.component, column.m, alm_from_order(c));
        read(column.component + 1, column.m, alm_from_order(c + 1));
        spin_lowering_.apply(Direction::forward, column.spin, column.m, alm(c), alm(c + 1));
      }
      std::fill(alm(c) + order_ - order_ % 2, alm(c) + column.scalar_order(), Complex{});
    }
    products_.clear_degrees(panel, lmax_ / 2);
    kernels_.pack(degrees_of(panel), -turns());
  }

  void unload_panel(int panel, const AlmColumnCallback& write) {
    kernels_.unpack(degrees_of(panel), turns());
    for (int c = first_column(panel); c < first_column(panel + 1); ++c) {
      const Column& column = columns_[c];
      if (!column.closes_field) continue;
      if (column.spin != 0) {
        spin_lowering_.apply(Direction::adjoint, column.spin, column.m, alm(c - 1), alm(c));
        for (const int part : {c - 1, c}) {
          std::fill_n(alm(part) + column.m, column.spin - column.m, Complex{});
        }
        write(column.component - 1, column.m, alm_from_order(c - 1));
      }
      write(column.component, column.m, alm_from_order(c));
    }
  }

  // Goes between the panels by degree and the block. Returns the k at which the products end.
  int multiply(Direction direction) {
    products_.begin_degrees(direction, order_ / 2);
    int k0 = 0;
    for (; ring_matrix_ ? k0 <= block_.kmax : !matrix_.ends_before(k0); k0 += 2 * rows_of_k_) {
      poll_cancellation();
      for (int panel = 0; direction == Direction::adjoint && panel < panels_; ++panel) {
        const PanelColumns sums = sums_of(panel, k0);
        if (sums.length < 2 * rows_of_k_) products_.clear_k(panel);
        kernels_.pack(sums, 0);
      }
      products_.begin_k(direction);
      if (ring_matrix_) {
        ring_matrix_->multiply(direction, k0 / 2, products_);
      } else {
        for (const int k : {k0, k0 + 1}) matrix_.multiply(direction, k, products_);
      }
      products_.end_k(direction);
      for (int panel = 0; direction == Direction::forward && panel < panels_; ++panel) {
        kernels_.unpack(sums_of(panel, k0), 0);
      }
    }
    products_.end_degrees(direction, order_ / 2);
    return std::min(k0, block_.kmax + 1);
  }

  const PassTables& tables_;
  const DeltaKernels& kernels_;
  int lmax_;
  int width_;
  SpinLowering spin_lowering_;
  OrderLowering order_lowering_;
  SharedMatrix matrix_;
  std::optional<RingMatrix> ring_matrix_;
  std::optional<RingTorus> ring_torus_;
  int rows_of_k_;
  PanelProducts products_;
  Buffer<Complex> alm_;
  TorusBlock block_;
  Buffer<Complex> sums_;
  // Of the group in hand:
  int order_ = 0;
  int panels_ = 0;
  std::vector<Column> columns_;
  std::vector<double> orders_;  // The scalar order of each real column
};

void check_pass(int lmax, std::span<const int> spins) {
  check_band_limit(lmax);
  for (const int spin : spins) check_spin(spin, lmax);
}

// Returns the order at which the blocks end.
template <class Work>
int for_each_block(const PassPlan& plan, std::span<const int> spins, const Execution& execution,
                   const Work& work) {
  check_pass(plan.lmax, spins);
  if (spins.empty()) return plan.lmax + 1;
  const PassTables tables(plan, spins, worker_count(execution));
  const int blocks = (plan.orders() - 1) / tables.orders_per_block + 1;
  // A block's cost falls with its order, roughly in proportion.
  Execution by_cost = execution;
  if (execution.progress) {
    by_cost.progress = [&](double share) { execution.progress(share * (2 - share)); };
  }
  PerWorker<BlockPass> passes(execution);
  parallel_for(blocks, by_cost, [&](std::int64_t block, int worker) {
    BlockPass& pass = passes.get(worker, tables);
    work(pass, pass.select(static_cast<int>(block)), worker);
  });
  return std::min(blocks * tables.orders_per_block, plan.lmax + 1);
}

}  // namespace

void synthesis_pass(const PassPlan& pass, std::span<const int> spins, const AlmColumnCallback& read,
                    const TorusCallback& consume, const Execution& execution) {
  for_each_block(pass, spins, execution, [&](BlockPass& own, const TorusBlock& block, int worker) {
    own.synthesize(read);
    consume(block, worker);
  });
}

void synthesize_blocks(const PassPlan& pass, std::span<const int> spins,
                       std::span<const int> orders, int workers, const AlmColumnCallback& read,
                       const TorusCallback& consume) {
  check_pass(pass.lmax, spins);
  const PassTables tables(pass, spins, workers);
  BlockPass own(tables);
  for (const int m : orders) {
    const TorusBlock block = own.select(m / tables.orders_per_block);
    own.synthesize(read);
    consume(block, 0);
  }
}

void adjoint_pass(const PassPlan& pass, std::span<const int> spins, const TorusCallback& produce,
                  const AlmColumnCallback& write, const Execution& execution) {
  const int end = for_each_block(pass, spins, execution,
                                 [&](BlockPass& own, const TorusBlock& block, int worker) {
                                   produce(block, worker);
                                   own.analyze(write);
                                 });
  const auto components = std::ssize(component_spins(spins));
  parallel_for(pass.lmax + 1 - end, stage(execution, 1, 1), [&](std::int64_t task, int /*worker*/) {
    const int m = end + static_cast<int>(task);
    std::vector<Complex> zeros(pass.lmax + 1 - m);
    for (int c = 0; c < components; ++c) write(c, m, zeros);
  });
}

std::size_t kept_factors_memory(const PassPlan& pass, std::span<const int> spins) {
  const int lmax = pass.lmax;
  // Factors grow as L^3, so they would outgrow the tables that the pass fills.
  constexpr std::size_t kMostBytes = std::size_t{1} << 30;
  if (!SharedMatrix::is_compressed(lmax, pass.epsilon) || pass.rings) return 0;
  if (std::ranges::any_of(spins, [](int spin) { return spin > kHighestSharedSpin; })) return 0;
  const DegreeRecursion recursion(lmax);
  SharedMatrix matrix(recursion, lmax, group_orders(pass), pass.epsilon);
  std::size_t bytes = 0;
  for (int first = 0; first < pass.orders(); first += group_orders(pass)) {
    for (const int m : {first, first + 1}) {
      matrix.select(shared_order(group_orders(pass), 0, m));
      bytes += matrix.factor_memory() / (pass.first_single_degree <= lmax ? 2 : 1);
    }
    if (bytes > kMostBytes) return 0;
  }
  return bytes;
}

std::size_t pass_memory(const PassPlan& pass, std::span<const int> spins, int workers,
                        std::size_t callback_bytes) {
  const int lmax = pass.lmax;
  const std::size_t orders = block_orders(pass, workers);
  const std::size_t columns = component_spins(spins).size() * orders;
  // A block of G, the panels of the half of it that is one group, that group's rotations, and the
  // coefficients of one panel.
  std::size_t numbers = columns * (pass.last_element() + 1) +
                        (columns / 2 + group_orders(pass) / 2 + PanelColumns::kMost) * (lmax + 1);
  if (pass.first_single_degree <= lmax) numbers += columns / 4 * (lmax + 1);
  if (pass.rings) numbers += columns * (last_sum(pass) + 1) + std::size_t{3} * pass.rings->circle;
  return std::min<std::size_t>(workers, (pass.orders() - 1) / orders + 1) *
         (numbers * sizeof(Complex) + SharedMatrix::memory(lmax, columns / 2) + callback_bytes);
}

}  // namespace spinlens
