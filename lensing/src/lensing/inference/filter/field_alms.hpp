#pragma once

#include <functional>
#include <vector>

#include <spinlens/core/parallel.hpp>

#include "core/harmonics/alm_columns.hpp"
#include "lensing/inference/teb_matrix.hpp"

namespace spinlens {

/// Which maps are filtered: T, or Q and U, or all three. Their coefficients are T, E and B.
struct Stokes {
  int count;

  [[nodiscard]] bool has_t() const { return count != 2; }
  [[nodiscard]] bool has_p() const { return count > 1; }
  /// 0, 1 or 2 for the T, the E or the B of a component.
  [[nodiscard]] int field_of(int component) const { return has_t() ? component : component + 1; }
  [[nodiscard]] std::vector<int> spins() const {
    return count == 3 ? std::vector{0, 2} : std::vector{has_t() ? 0 : 2};
  }
};

inline double diagonal(const TebMatrix& matrix, int field) { return matrix.*kDiagonal[field]; }

/// The coefficients of those maps, of which only the first orders may differ from zero.
class FieldAlms {
 public:
  /// They start at zero.
  FieldAlms(Stokes stokes, int lmax, int orders);

  [[nodiscard]] int orders() const { return orders_; }
  /// From the degree m on.
  [[nodiscard]] std::span<Complex> column(int component, int m) {
    return {&values_[component * size_ + alm_index(lmax_, m, m)], lmax_ + 1UL - m};
  }
  [[nodiscard]] std::span<const Complex> column(int component, int m) const {
    return const_cast<FieldAlms*>(this)->column(component, m);
  }

  /// Writes that column of the matrices times the fields.
  void multiply(std::span<const TebMatrix> by_degree, int component, int m,
                std::span<Complex> out) const;
  /// The same for every column, as far as each output has room.
  void write(std::span<const TebMatrix> by_degree, const Teb<AlmRef>& teb,
             const Execution& execution) const;
  /// These must outlive them.
  [[nodiscard]] std::vector<AlmSource> times(std::span<const TebMatrix> by_degree) const;
  [[nodiscard]] std::vector<AlmSink> sinks();

  /// The inner product over every m of `other` with the matrices times these.
  [[nodiscard]] double dot(std::span<const TebMatrix> by_degree, const FieldAlms& other,
                           const Execution& execution) const;
  /// Sets these to `keep` times themselves plus `factor` times the others.
  void combine(double keep, double factor, const FieldAlms& other, const Execution& execution);

  /// visit(component, m), on all threads.
  void for_each_column(const Execution& execution,
                       const std::function<void(int component, int m)>& visit) const;

 private:
  Stokes stokes_;
  int lmax_, orders_;
  std::int64_t size_;
  Buffer<Complex> values_;
};

}  // namespace spinlens
