#include <fmt/format.h>

#include <stdexcept>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/machine.hpp>
#include <spinlens/core/parallel.hpp>

#include "core/cpu/delta/reference/delta_matrices.hpp"

namespace spinlens {
namespace {

// The sizes of all the triangles of lower degree.
std::int64_t table_offset(int l) { return l * (l + 1LL) * (l + 2) / 6; }

class TabulatedMatrices final : public DeltaMatrices {
 public:
  explicit TabulatedMatrices(DeltaTable table) : table_(std::move(table)) {}

  const double* next(const Execution& /*execution*/) override {
    return table_.row(degree_++, 0).data();
  }

 private:
  DeltaTable table_;
  int degree_ = 0;
};

}  // namespace

DeltaTable::DeltaTable(int lmax, const Execution& execution) : lmax_(lmax) {
  const std::int64_t size = bytes(lmax);
  if (const MemoryLimit limit = memory_limit(); size > limit.bytes) {
    constexpr double kGigabyte = 1e9;
    throw std::invalid_argument(fmt::format(
        "a table of Delta up to lmax {} takes {:.1f} GB, but {} allows {:.1f} GB. The other "
        "recursions need no table",
        lmax, static_cast<double>(size) / kGigabyte, limit.source,
        static_cast<double>(limit.bytes) / kGigabyte));
  }
  const auto memory = std::make_shared<Buffer<double>>(table_offset(lmax + 1));
  parallel_for(lmax + 1, execution, [&](std::int64_t task, int) {
    const int l = lmax - static_cast<int>(task);
    trapani_triangle(l, memory->data() + table_offset(l), {.threads = 1});
  });
  values_ = {memory, memory->data()};
}

std::int64_t DeltaTable::bytes(int lmax) {
  if (lmax < 0 || lmax > kMaxBandLimit) {
    throw std::invalid_argument(
        fmt::format("a table's lmax is {}, but must lie in [0, {}]", lmax, kMaxBandLimit));
  }
  return table_offset(lmax + 1) * std::int64_t{sizeof(double)};
}

std::span<const double> DeltaTable::row(int l, int k) const {
  if (k < 0 || k > l || l > lmax_) {
    throw std::invalid_argument(
        fmt::format("a table up to lmax {} has no row {} of degree {}", lmax_, k, l));
  }
  return {values_.get() + table_offset(l) + triangle_index(k, 0), static_cast<std::size_t>(k) + 1};
}

std::unique_ptr<DeltaMatrices> tabulated_matrices(DeltaTable table) {
  return std::make_unique<TabulatedMatrices>(std::move(table));
}

}  // namespace spinlens
