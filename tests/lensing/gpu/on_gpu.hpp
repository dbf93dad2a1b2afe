#pragma once

#include <doctest/doctest.h>

#include <cstdio>
#include <stdexcept>
#include <vector>

#include <spinlens/core/device.hpp>

namespace spinlens::testing {

inline bool lacks_gpu() {
  static const bool lacks = [] {
    try {
      std::printf("Testing on the %s\n", gpu_name().c_str());
      return false;
    } catch (const std::runtime_error& error) {
      std::printf("The GPU's tests are skipped: %s\n", error.what());
      return true;
    }
  }();
  return lacks;
}

/// For the sizes that would take an emulator too long.
inline bool lacks_real_gpu() { return lacks_gpu() || gpu_name() == "emulator"; }

/// A copy of some numbers in the GPU's memory.
template <class T>
class Resident {
 public:
  explicit Resident(const std::vector<T>& values)
      : memory_(allocate_on_gpu(values.size() * sizeof(T))), size_(values.size()) {
    copy_to_gpu(memory_.get(), values.data(), size_ * sizeof(T));
  }

  [[nodiscard]] std::span<T> span() const { return {static_cast<T*>(memory_.get()), size_}; }
  [[nodiscard]] std::vector<T> fetched() const {
    std::vector<T> values(size_);
    copy_from_gpu(values.data(), memory_.get(), size_ * sizeof(T));
    return values;
  }

 private:
  std::shared_ptr<void> memory_;
  std::size_t size_;
};

}  // namespace spinlens::testing

// NOLINTNEXTLINE(bugprone-macro-parentheses): doctest needs the bare literal.
#define GPU_TEST_CASE(name) TEST_CASE(name* doctest::skip(spinlens::testing::lacks_gpu()))
