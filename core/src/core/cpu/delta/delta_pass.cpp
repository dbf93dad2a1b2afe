#include "core/cpu/delta/delta_pass.hpp"

#include <algorithm>
#include <bit>
#include <map>

#include <spinlens/core/parallel.hpp>

#include "core/cpu/delta/lowering.hpp"
#include "core/cpu/delta/shared_matrix.hpp"

namespace spinlens {
namespace {

// Spins up to this one share their matrices.
constexpr int kHighestSharedSpin = 4;

// The neighbouring orders that share two matrices, one for each parity. A wider group spends less
// on the recursion and more on the sweeps. It follows from the band limit alone, as the bits do.
int group_orders(int lmax) { return lmax < 192 ? 16 : lmax < 1536 ? 32 : 64; }

// A task takes a whole group, or a part of one where the threads would otherwise lack work. Each
// part makes the group's matrices again, so the narrowest parts are a last resort.
int block_orders(int lmax, int workers) {
  // Below this, a task is shorter than the time that it takes to hand one out.
  if (lmax < 64) return group_orders(lmax);
  const auto share = [&](int blocks_per_worker) {
    return static_cast<int>(
        std::bit_floor(static_cast<unsigned>(lmax / (blocks_per_worker * workers))));
  };
  const int narrowest = std::clamp(share(1), kOrdersPerLine, 2 * kOrdersPerLine);
  const int least = std::clamp(share(2), narrowest, 4 * kOrdersPerLine);
  return std::clamp(share(4), least, group_orders(lmax));
}

// The order of the matrix that serves order m of a spin: the lowest scalar order in its group, of
// the right parity.
int shared_order(int lmax, int spin, int m) {
  const int first = m - m % group_orders(lmax);
  const int last = first + group_orders(lmax) - 1;
  const int lowest = std::max({first - std::max(spin, kHighestSharedSpin), spin - last, 0});
  return lowest + (lowest + m + spin) % 2;
}

// What all workers share.
struct PassTables {
  PassTables(int band_limit, std::span<const int> all_spins, int workers, double accuracy,
             KeptFactors* factors = nullptr)
      : lmax(band_limit),
        spins(all_spins),
        epsilon(accuracy),
        kept(factors),
        orders_per_block(block_orders(lmax, workers)),
        recursion(lmax),
        roots(lmax) {}

  int lmax;
  std::span<const int> spins;
  double epsilon;
  KeptFactors* kept;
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
// order m0, whose G is i^(-m0) times the shared matrix times its coefficients.
class BlockPass {
 public:
  explicit BlockPass(const PassTables& tables)
      : tables_(tables),
        kernels_(delta_kernels()),
        lmax_(tables.lmax),
        width_(kernels_.panel_width),
        degree_stride_(static_cast<std::ptrdiff_t>(lmax_ / 2 + 1 + SharedMatrix::kSpareRows) *
                       width_),
        spin_lowering_(tables.roots, lmax_),
        order_lowering_(tables.roots, lmax_),
        matrix_(tables.recursion, lmax_, group_orders(lmax_), tables.epsilon, tables.kept),
        alm_((width_ / 2 + 1) * (lmax_ + 1)),
        torus_(component_spins(tables.spins).size() * tables.orders_per_block * (lmax_ + 1)) {}

  TorusBlock select(int block) {
    const int first = block * tables_.orders_per_block;
    block_ = {first, std::min(tables_.orders_per_block, lmax_ + 1 - first), lmax_, torus_.data()};
    return block_;
  }

  void synthesize(const AlmColumnCallback& read) {
    for_each_group([&] {
      for (int panel = 0; panel < panels_; ++panel) {
        load_panel(panel, read);
        lower_panel(Direction::forward, panel);
      }
      const int end = for_each_product([&](int k0) {
        multiply(Direction::forward, k0);
        for (int panel = 0; panel < panels_; ++panel) {
          kernels_.unpack(sums_of(panel, k0), 0);
          std::fill_n(&by_k_[2 * panel * k_stride()], 2 * k_stride(), 0.0);
        }
      });
      for (const Column& column : columns_) {
        const auto beyond = block_.column(column.component, column.m).subspan(end);
        std::fill(beyond.begin(), beyond.end(), Complex{});
      }
    });
  }

  void analyze(const AlmColumnCallback& write) {
    for_each_group([&] {
      for (int panel = 0; panel < panels_; ++panel) clear_panel(panel, order_ / 2);
      for_each_product([&](int k0) {
        // Past the band limit the matrix is zero, so it does not matter what is left in the rows.
        for (int panel = 0; panel < panels_; ++panel) kernels_.pack(sums_of(panel, k0), 0);
        multiply(Direction::adjoint, k0);
      });
      for (int panel = 0; panel < panels_; ++panel) {
        lower_panel(Direction::adjoint, panel);
        unload_panel(panel, write);
      }
    });
  }

 private:
  [[nodiscard]] std::ptrdiff_t k_stride() const { return matrix_.rows_of_k() * width_; }
  Panels by_degree(int parity) {
    return {&by_degree_[parity * degree_stride_], 2 * degree_stride_, panels_};
  }
  Panels by_k(int parity) { return {&by_k_[parity * k_stride()], 2 * k_stride(), panels_}; }

  [[nodiscard]] int first_column(int panel) const {
    return std::min(panel * width_ / 2, static_cast<int>(columns_.size()));
  }

  template <class Visit>
  void for_each_group(const Visit& visit) {
    std::map<int, std::vector<Column>> groups;
    for (int m = block_.first_order; m < block_.first_order + block_.orders; ++m) {
      int component = 0;
      for (const int spin : tables_.spins) {
        auto& group = groups[shared_order(lmax_, spin, m)];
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
    if (std::ssize(by_k_) < 2 * panels_ * k_stride()) {
      by_k_.reset(2 * panels_ * k_stride());
      by_degree_.reset(2 * panels_ * degree_stride_);
    }
    std::fill_n(by_k_.data(), 2 * panels_ * k_stride(), 0.0);
    orders_.assign(panels_ * width_, order_);
    for (std::size_t i = 0; i < 2 * columns_.size(); ++i)
      orders_[i] = columns_[i / 2].scalar_order();
    const double highest = *std::max_element(orders_.begin(), orders_.end());
    order_lowering_.select(order_, static_cast<int>(highest));
    matrix_.select(order_);
  }

  void clear_panel(int panel, int first_row) {
    for (int parity = 0; parity < 2; ++parity) {
      double* rows = &by_degree_[(2 * panel + parity) * degree_stride_];
      std::fill(rows + first_row * width_, rows + degree_stride_, 0.0);
    }
  }

  void lower_panel(Direction direction, int panel) {
    for (int parity = 0; parity < 2; ++parity) {
      order_lowering_.apply(direction, parity, std::span(orders_).subspan(panel * width_, width_),
                            &by_degree_[(2 * panel + parity) * degree_stride_]);
    }
  }

  // By degree. The columns take turns with room for one panel and the rest of its last pair.
  Complex* alm(int c) { return &alm_[c % (width_ / 2 + 1) * (lmax_ + 1)]; }
  std::span<Complex> alm_from_order(int c) { return {alm(c) + columns_[c].m, alm(c) + lmax_ + 1}; }

  // The coefficients of a panel's columns, from an even degree at the group's order.
  PanelColumns degrees_of(int panel) {
    const int first = order_ - order_ % 2;
    double* rows = &by_degree_[2 * panel * degree_stride_ + first / 2 * width_];
    PanelColumns result{.length = lmax_ + 1 - first, .rows = {rows, rows + degree_stride_}};
    for (int c = first_column(panel); c < first_column(panel + 1); ++c) {
      result.columns[result.count++] = alm(c) + first;
    }
    return result;
  }

  // Their elements of G, for the products that begin at k0.
  PanelColumns sums_of(int panel, int k0) {
    double* rows = &by_k_[2 * panel * k_stride()];
    PanelColumns result{.length = std::min(2 * matrix_.rows_of_k(), lmax_ + 1 - k0),
                        .rows = {rows, rows + k_stride()}};
    for (int c = first_column(panel); c < first_column(panel + 1); ++c) {
      result.columns[result.count++] = &block_.column(columns_[c].component, columns_[c].m)[k0];
    }
    return result;
  }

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
    clear_panel(panel, lmax_ / 2);
    kernels_.pack(degrees_of(panel), -order_);
  }

  void unload_panel(int panel, const AlmColumnCallback& write) {
    kernels_.unpack(degrees_of(panel), order_);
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

  // visit(the first k of a product of each parity). Returns the k at which they end.
  template <class Visit>
  int for_each_product(const Visit& visit) {
    int k0 = 0;
    for (; !matrix_.ends_before(k0); k0 += 2 * matrix_.rows_of_k()) {
      poll_cancellation();
      visit(k0);
    }
    return std::min(k0, lmax_ + 1);
  }

  void multiply(Direction direction, int k0) {
    for (int parity = 0; parity < 2; ++parity) {
      matrix_.multiply(direction, k0 + parity, by_degree(parity), by_k(parity));
    }
  }

  const PassTables& tables_;
  const DeltaKernels& kernels_;
  int lmax_;
  int width_;
  std::ptrdiff_t degree_stride_;
  SpinLowering spin_lowering_;
  OrderLowering order_lowering_;
  SharedMatrix matrix_;
  Buffer<Complex> alm_;
  Buffer<Complex> torus_;
  TorusBlock block_;

  // Of the group in hand:
  int order_ = 0;
  int panels_ = 0;
  std::vector<Column> columns_;
  std::vector<double> orders_;       // The scalar order of each real column
  Buffer<double> by_degree_, by_k_;  // (panel, parity, row, column)
};

void check_pass(int lmax, std::span<const int> spins) {
  check_band_limit(lmax);
  for (const int spin : spins) check_spin(spin, lmax);
}

template <class Work>
void for_each_block(int lmax, std::span<const int> spins, const Execution& execution,
                    double epsilon, KeptFactors* kept, const Work& work) {
  check_pass(lmax, spins);
  if (spins.empty()) return;
  const bool keeps = kept != nullptr && kept_factors_memory(lmax, spins, epsilon) > 0 &&
                     kept->serves(lmax, epsilon);
  const PassTables tables(lmax, spins, worker_count(execution), epsilon, keeps ? kept : nullptr);

  // A block's cost falls with its order, roughly in proportion.
  Execution by_cost = execution;
  if (execution.progress) {
    by_cost.progress = [&](double share) { execution.progress(share * (2 - share)); };
  }
  PerWorker<BlockPass> passes(execution);
  parallel_for(lmax / tables.orders_per_block + 1, by_cost, [&](std::int64_t block, int worker) {
    BlockPass& pass = passes.get(worker, tables);
    work(pass, pass.select(static_cast<int>(block)), worker);
  });
}

}  // namespace

void synthesis_pass(int lmax, std::span<const int> spins, const AlmColumnCallback& read,
                    const TorusCallback& consume, const Execution& execution, double epsilon,
                    KeptFactors* kept) {
  for_each_block(lmax, spins, execution, epsilon, kept,
                 [&](BlockPass& pass, const TorusBlock& block, int worker) {
                   pass.synthesize(read);
                   consume(block, worker);
                 });
}

void synthesize_blocks(int lmax, std::span<const int> spins, std::span<const int> orders,
                       int workers, const AlmColumnCallback& read, const TorusCallback& consume,
                       double epsilon) {
  check_pass(lmax, spins);
  const PassTables tables(lmax, spins, workers, epsilon);
  BlockPass pass(tables);
  for (const int m : orders) {
    const TorusBlock block = pass.select(m / tables.orders_per_block);
    pass.synthesize(read);
    consume(block, 0);
  }
}

void adjoint_pass(int lmax, std::span<const int> spins, const TorusCallback& produce,
                  const AlmColumnCallback& write, const Execution& execution, double epsilon,
                  KeptFactors* kept) {
  for_each_block(lmax, spins, execution, epsilon, kept,
                 [&](BlockPass& pass, const TorusBlock& block, int worker) {
                   produce(block, worker);
                   pass.analyze(write);
                 });
}

std::size_t kept_factors_memory(int lmax, std::span<const int> spins, double epsilon) {
  // Factors grow as L^3, so they would outgrow the tables that the pass fills.
  constexpr std::size_t kMostBytes = std::size_t{1} << 30;
  if (!SharedMatrix::is_compressed(lmax, epsilon)) return 0;
  if (std::ranges::any_of(spins, [](int spin) { return spin > kHighestSharedSpin; })) return 0;
  const DegreeRecursion recursion(lmax);
  SharedMatrix matrix(recursion, lmax, group_orders(lmax), epsilon);
  std::size_t bytes = 0;
  for (int first = 0; first <= lmax; first += group_orders(lmax)) {
    for (const int m : {first, first + 1}) {
      matrix.select(shared_order(lmax, 0, m));
      bytes += matrix.factor_memory();
    }
    if (bytes > kMostBytes) return 0;
  }
  return bytes;
}

std::size_t pass_memory(int lmax, std::span<const int> spins, int workers,
                        std::size_t callback_bytes) {
  const std::size_t orders = block_orders(lmax, workers);
  const std::size_t columns = component_spins(spins).size() * orders;
  // A block of G, the panels of the half of it that is one group, that group's rotations, and the
  // coefficients of one panel.
  const std::size_t by_degree =
      columns + columns / 2 + group_orders(lmax) / 2 + PanelColumns::kMost;
  return std::min<std::size_t>(workers, lmax / orders + 1) *
         (by_degree * (lmax + 1) * sizeof(Complex) + SharedMatrix::memory(lmax, columns / 2) +
          callback_bytes);
}

}  // namespace spinlens
