#pragma once

#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>
#include <type_traits>

namespace spinlens {

/// A view of a two-dimensional array, such as maps of the shape (component, pixel).
template <class T>
class View2 {
 public:
  View2() = default;
  /// Row r begins at data + r * stride.
  View2(T* data, std::int64_t rows, std::int64_t columns, std::int64_t stride)
      : data_(data), rows_(rows), columns_(columns), stride_(stride) {}
  /// Splits the values into rows of equal length. Throws std::invalid_argument if their number is
  /// not a multiple of `rows`.
  View2(std::span<T> values, std::int64_t rows) : data_(values.data()), rows_(rows) {
    const auto size = static_cast<std::int64_t>(values.size());
    if (rows < 1 || size % rows != 0) {
      throw std::invalid_argument(std::to_string(size) + " values cannot be cut into " +
                                  std::to_string(rows) + " rows of one length");
    }
    columns_ = stride_ = size / rows;
  }
  template <class U>
  requires std::is_convertible_v<U*, T*> View2(const View2<U>& other)
      : View2(other.data(), other.rows(), other.columns(), other.stride()) {}

  [[nodiscard]] T* data() const { return data_; }
  [[nodiscard]] std::int64_t rows() const { return rows_; }
  [[nodiscard]] std::int64_t columns() const { return columns_; }
  [[nodiscard]] std::int64_t stride() const { return stride_; }

  std::span<T> operator[](std::int64_t row) const {
    return {data_ + row * stride_, static_cast<std::size_t>(columns_)};
  }
  [[nodiscard]] View2 rows(std::int64_t first, std::int64_t count) const {
    return {data_ + first * stride_, count, columns_, stride_};
  }
  [[nodiscard]] View2 columns(std::int64_t first, std::int64_t count) const {
    return {data_ + first, rows_, count, stride_};
  }

 private:
  T* data_ = nullptr;
  std::int64_t rows_ = 0;
  std::int64_t columns_ = 0;
  std::int64_t stride_ = 0;
};

}  // namespace spinlens
