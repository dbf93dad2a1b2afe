#pragma once

#include <cstdint>
#include <string>
#include <utility>

namespace spinlens::storage {

/// Shows that an array is still the one that spinlens wrote. The formats' own checksums cannot:
/// HDF5 renews them with each edit, and FITS's do not depend on the order of the values.
/// It is stored as a comment, which no other program brings up to date.
class Seal {
 public:
  /// `subject` is the text that must not change either, such as the array's name.
  explicit Seal(std::string subject) : subject_(std::move(subject)) {}

  /// Takes the Fletcher32 sum of the array's next block.
  void add(std::uint32_t sum);
  [[nodiscard]] std::string text() const;

 private:
  std::string subject_, sums_;
};

}  // namespace spinlens::storage
