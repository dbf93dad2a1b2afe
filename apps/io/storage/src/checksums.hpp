#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <utility>

namespace spinlens::storage {

static_assert(std::endian::native == std::endian::little, "The writers pack bytes themselves");

/// What HDF5's Fletcher32 filter appends to a chunk of even size, but vectorized.
std::uint32_t fletcher32(std::span<const std::byte> bytes);

/// Adds a multiple of four bytes to FITS's ones' complement sum of big-endian words.
std::uint32_t fits_sum(std::span<const std::byte> bytes, std::uint32_t sum = 0);

/// The sum of an HDU whose CHECKSUM card is right, and so of a whole file.
inline constexpr std::uint32_t kFitsSumOfIntact = 0xffffffff;

/// Both sums count a word of ones as a word of zeros, so neither sees zeros that 0xFF has
/// overwritten. That changes a number by more than 1e-30 only where it reaches its leading 16 bits,
/// which then make a NaN that no arithmetic gives.
enum class Rejected {
  overwritten,  ///< Those NaNs alone. Users may well mask a map with others
  not_finite,
};

/// Where reals lie among bytes: one in every `stride` bytes, from `offset` on.
struct RealPlaces {
  std::size_t width = sizeof(double), stride = sizeof(double), offset = 0;
  std::endian order = std::endian::native;
};

bool holds_rejected(std::span<const std::byte> bytes, const RealPlaces& places, Rejected rejected);

/// What to say of such data.
inline constexpr const char* kHoldsRejected = "holds NaN or infinity, which spinlens never writes";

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
