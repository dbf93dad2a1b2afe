#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <type_traits>
#include <utility>

namespace spinlens {

namespace detail {
void* allocate_aligned(std::size_t bytes);
struct AlignedDeleter {
  std::size_t bytes = 0;
  void operator()(void* memory) const noexcept;
};
}  // namespace detail

/// Owns an array of numbers that is aligned for SIMD. A large array is placed on huge pages.
/// The numbers start uninitialized, so that each page is first touched by the thread that fills it.
template <class T>
class Buffer {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  Buffer() = default;
  /// Throws std::bad_alloc if the memory is not available.
  explicit Buffer(std::size_t size)
      : data_(detail::allocate_aligned(size * sizeof(T)), {size * sizeof(T)}) {}
  /// Takes over the memory of a buffer of other numbers, whose contents are lost.
  template <class U>
  explicit Buffer(Buffer<U>&& other) : data_(std::move(other.data_)) {}

  /// Resizes the buffer. The contents are kept if the size is unchanged, and are lost otherwise.
  void reset(std::size_t new_size) {
    if (new_size != size()) {
      data_.reset();
      *this = Buffer(new_size);
    }
  }

  [[nodiscard]] std::size_t size() const {
    return data_ ? data_.get_deleter().bytes / sizeof(T) : 0;
  }
  [[nodiscard]] bool empty() const { return size() == 0; }
  T* data() { return static_cast<T*>(data_.get()); }
  [[nodiscard]] const T* data() const { return static_cast<const T*>(data_.get()); }
  T* begin() { return data(); }
  T* end() { return data() + size(); }
  [[nodiscard]] const T* begin() const { return data(); }
  [[nodiscard]] const T* end() const { return data() + size(); }
  T& operator[](std::size_t i) { return data()[i]; }
  const T& operator[](std::size_t i) const { return data()[i]; }

 private:
  template <class U>
  friend class Buffer;

  std::unique_ptr<void, detail::AlignedDeleter> data_;
};

}  // namespace spinlens
