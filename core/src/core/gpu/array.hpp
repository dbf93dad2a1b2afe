#pragma once

#include <bit>
#include <memory>
#include <span>
#include <vector>

#include <spinlens/core/device.hpp>

#include "core/gpu/runtime.hpp"

namespace spinlens::gpu {

/// What any stage takes beyond the arrays that its estimate counts: the pixels and the rows in
/// hand, and the scratch of the libraries.
inline constexpr std::size_t kWorkingBytes = std::size_t{1} << 30;

/// Numbers in the GPU's memory, which start uninitialized. Copies share them.
template <class T>
class Array {
 public:
  Array() = default;
  explicit Array(Index size) : memory_(allocate_on_gpu(size * sizeof(T))), size_(size) {}
  explicit Array(const std::vector<T>& values) : Array(std::ssize(values)) {
    copy_to_gpu(data(), values.data(), bytes());
  }

  [[nodiscard]] T* data() const { return static_cast<T*>(memory_.get()); }
  [[nodiscard]] std::size_t bytes() const { return size_ * sizeof(T); }
  void clear() const { runtime().clear(data(), bytes()); }

 private:
  std::shared_ptr<void> memory_;
  Index size_ = 0;
};

/// The largest magnitude among numbers on the GPU, or a NaN if they hold one.
template <class Real>
Real largest_of(const Real* values, Index count) {
  using Bits = std::conditional_t<sizeof(Real) == 8, unsigned long long, unsigned>;
  const Array<Bits> largest(1);
  largest.clear();
  const Index threads = std::min<Index>(count / 16 + 1, 1 << 18);
  runtime().launch(
      FindLargest<Bits>{reinterpret_cast<const Bits*>(values), count, threads, largest.data()},
      threads);
  Bits bits = 0;
  copy_from_gpu(&bits, largest.data(), sizeof(bits));
  return std::bit_cast<Real>(bits);
}

/// Larger numbers than this need a closer look: healpy's UNSEEN is one.
inline constexpr double kLargestPlain = 1e29;

}  // namespace spinlens::gpu
