#include "core/cpu/delta/reference/matrix_pass.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include <spinlens/core/parallel.hpp>

// With c = i^(s - m) and N_l = sqrt((2 l + 1) / 4 pi):
//
//     scalar:  G  =  c sum_l N_l Delta_k0 Delta_km a_lm
//     pair:    G1 = -c sum_l N_l Delta_ks Delta_km (l + k even ? E : -i B)
//              G2 = -c sum_l N_l Delta_ks Delta_km (l + k even ? B : +i E)

namespace spinlens {
namespace {

constexpr int kMatrixBlockOrders = 4 * kOrdersPerLine;

// Delta^l_km for k = 0, ..., l and each of some consecutive orders, `stride` apart.
void extract_columns(const double* triangle, int l, int first, int orders, double* columns,
                     std::ptrdiff_t stride) {
  for (int m = first; m < first + orders; ++m) {
    const double* row = triangle + triangle_index(m, 0);
    double* column = columns + (m - first) * stride;
    for (int k = 0; k < m; ++k) column[k] = (m - k) % 2 == 0 ? row[k] : -row[k];
  }
  for (int k = first; k <= l; ++k) {
    const double* row = triangle + triangle_index(k, first);
    for (int i = 0; i < std::min(orders, k + 1 - first); ++i) columns[i * stride + k] = row[i];
  }
}

// One of the sums above, for one (l, m): G_k += factor Delta_ks Delta_km a, over every other k.
struct MatrixTerm {
  std::span<Complex> torus;
  Complex* coefficient;
  Complex factor;
  const double* spin_column;
  const double* order_column;
  int first_k;
  int l;

  void synthesize() const {
    const Complex value = factor * *coefficient;
    for (int k = first_k; k <= l; k += 2) torus[k] += spin_column[k] * order_column[k] * value;
  }

  void analyze() const {
    Complex sum;
    for (int k = first_k; k <= l; k += 2) sum += spin_column[k] * order_column[k] * torus[k];
    *coefficient += std::conj(factor) * sum;
  }
};

// All the coefficients and all of G, both zero at first.
class MatrixPass {
 public:
  MatrixPass(int lmax, std::span<const int> spins) : lmax_(lmax), spins_(spins) {
    for (const int spin : spins) {
      for (int part = 0; part < component_count(spin); ++part) alms_.emplace_back(lmax);
    }
    torus_.reset(alms_.size() * (lmax + 1) * (lmax + 1));
    std::fill(torus_.begin(), torus_.end(), Complex{});
  }

  void visit_coefficients(const AlmColumnCallback& visit, const Execution& execution) {
    parallel_for(lmax_ + 1, execution, [&](std::int64_t order, int) {
      const int m = static_cast<int>(order);
      for (int component = 0; component < std::ssize(alms_); ++component) {
        visit(component, m, {&alms_[component](m, m), static_cast<std::size_t>(lmax_ + 1 - m)});
      }
    });
  }

  void visit_blocks(const TorusCallback& visit, const Execution& execution) {
    parallel_for(lmax_ / kMatrixBlockOrders + 1, execution,
                 [&](std::int64_t index, int worker) { visit(block(index), worker); });
  }

  template <class Apply>
  void visit_terms(DeltaMatrices& matrices, const Execution& execution, const Apply& apply) {
    const Execution silent{execution.threads, execution.cancelled};
    // An odd number of cache lines, so that the columns do not compete for the same sets.
    const std::ptrdiff_t stride = lmax_ / 16 * 16 + 24;
    std::vector<double> spin_columns(spins_.size() * stride);
    PerWorker<Buffer<double>> scratch(execution);
    for (int l = 0; l <= lmax_; ++l) {
      const double* triangle = matrices.next(silent);
      for (int field = 0; field < std::ssize(spins_); ++field) {
        if (spins_[field] > l) continue;
        extract_columns(triangle, l, spins_[field], 1, &spin_columns[field * stride], stride);
      }
      parallel_for(l / kMatrixBlockOrders + 1, silent, [&](std::int64_t index, int worker) {
        const TorusBlock torus = block(index);
        const int orders = std::min(torus.orders, l + 1 - torus.first_order);
        double* columns = scratch.get(worker, kMatrixBlockOrders * stride).data();
        extract_columns(triangle, l, torus.first_order, orders, columns, stride);
        for (int i = 0; i < orders; ++i) {
          int component = 0;
          for (int field = 0; field < std::ssize(spins_); ++field) {
            const Place place{l, torus.first_order + i, spins_[field], component};
            visit_field(place, torus, &spin_columns[field * stride], columns + i * stride, apply);
            component += component_count(spins_[field]);
          }
        }
      });
      if (execution.progress) execution.progress(std::pow((l + 1.0) / (lmax_ + 1), 3));
    }
  }

 private:
  struct Place {
    int l, m, spin, component;
  };

  TorusBlock block(std::int64_t index) {
    const int first = static_cast<int>(index) * kMatrixBlockOrders;
    return {first, std::min(kMatrixBlockOrders, lmax_ + 1 - first), lmax_,
            torus_.data() + alms_.size() * first * (lmax_ + 1)};
  }

  template <class Apply>
  void visit_field(const Place& at, const TorusBlock& torus, const double* spin_column,
                   const double* order_column, const Apply& apply) {
    if (at.spin > at.l) return;
    constexpr std::array<Complex, 4> kPowersOfI{{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
    const double norm = std::sqrt((2 * at.l + 1) / (4 * std::numbers::pi));
    // The power of i that is needed besides c: 2 for a minus sign.
    const auto term = [&](int map, int part, int power, int parity) {
      apply(MatrixTerm{torus.column(at.component + map, at.m),
                       &alms_[at.component + part](at.l, at.m),
                       norm * kPowersOfI[(at.spin - at.m + power) & 3], spin_column, order_column,
                       (at.l + parity) % 2, at.l});
    };
    if (at.spin == 0) {
      term(0, 0, 0, 0);
    } else {
      term(0, 0, 2, 0);
      term(0, 1, 1, 1);
      term(1, 1, 2, 0);
      term(1, 0, 3, 1);
    }
  }

  int lmax_;
  std::span<const int> spins_;
  std::vector<Alm> alms_;
  Buffer<Complex> torus_;
};

}  // namespace

void matrix_synthesis_pass(DeltaMatrices& matrices, int lmax, std::span<const int> spins,
                           const AlmColumnCallback& read, const TorusCallback& consume,
                           const Execution& execution) {
  MatrixPass pass(lmax, spins);
  pass.visit_coefficients(read, stage(execution, 0, 0));
  pass.visit_terms(matrices, execution, [](const MatrixTerm& term) { term.synthesize(); });
  pass.visit_blocks(consume, stage(execution, 1, 1));
}

void matrix_adjoint_pass(DeltaMatrices& matrices, int lmax, std::span<const int> spins,
                         const TorusCallback& produce, const AlmColumnCallback& write,
                         const Execution& execution) {
  MatrixPass pass(lmax, spins);
  pass.visit_blocks(produce, stage(execution, 0, 0));
  pass.visit_terms(matrices, execution, [](const MatrixTerm& term) { term.analyze(); });
  pass.visit_coefficients(write, stage(execution, 1, 1));
}

}  // namespace spinlens
