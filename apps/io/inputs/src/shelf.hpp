#pragma once

#include <sys/types.h>

#include <cstddef>
#include <map>
#include <span>
#include <string>

#include <spinlens/core/alm.hpp>

namespace spinlens::inputs {

/// Keeps coefficients out of memory, in a temporary file without a name. It is only a cache, so a
/// call that fails returns false. A forked process starts with an empty one.
class Shelf {
 public:
  /// Each entry has room for so many numbers.
  explicit Shelf(std::size_t room) : room_(room) {}
  Shelf(const Shelf&) = delete;
  Shelf& operator=(const Shelf&) = delete;
  ~Shelf();

  [[nodiscard]] bool put(const std::string& name, std::span<const Complex> values);
  /// The values of the last put under this name, which must have succeeded.
  [[nodiscard]] bool get(const std::string& name, std::span<Complex> values) const;

 private:
  void open();

  std::size_t room_;
  int descriptor_ = -1;
  pid_t owner_ = 0;
  std::map<std::string, off_t> offsets_;
};

}  // namespace spinlens::inputs
