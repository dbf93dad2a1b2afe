#include "checksums.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "config/identity.hpp"

namespace spinlens::storage {
namespace {

// Fletcher's two sums over little-endian words: of the words, and of the running first sums.
struct FletcherSums {
  static constexpr std::uint64_t kModulus = 65535;
  // The most rows whose second sum fits 32 bits is 361.
  static constexpr std::size_t kMaxRows = 256;

  std::uint64_t first = 0, second = 0;
  bool all_zero = true;

  // Each lane sums every Lanes-th word by itself, so that the loop vectorizes.
  template <std::size_t Lanes>
  void add_rows(const std::byte* bytes, std::size_t rows) {
    std::array<std::uint32_t, Lanes> firsts{};
    std::array<std::uint32_t, Lanes> seconds{};
    for (std::size_t row = 0; row < rows; ++row) {
      for (std::size_t lane = 0; lane < Lanes; ++lane) {
        std::uint16_t word = 0;
        std::memcpy(&word, bytes + 2 * (row * Lanes + lane), sizeof word);
        firsts[lane] += word;
        seconds[lane] += firsts[lane];
      }
    }
    second += rows * Lanes * first;
    for (std::size_t lane = 0; lane < Lanes; ++lane) {
      first += firsts[lane];
      second += Lanes * std::uint64_t{seconds[lane]} - lane * std::uint64_t{firsts[lane]};
    }
    all_zero = all_zero && first == 0;
    first %= kModulus;
    second %= kModulus;
  }

  // HDF5 sums big-endian words, which is the same as multiplying by 256, and never reduces a
  // positive sum to zero.
  [[nodiscard]] std::uint32_t as_hdf5(std::uint64_t sum) const {
    if (sum == 0) return all_zero ? 0 : kModulus;
    return sum * 256 % kModulus;
  }
};

}  // namespace

std::uint32_t fletcher32(std::span<const std::byte> bytes) {
  constexpr std::size_t kLanes = 64;
  FletcherSums sums;
  while (bytes.size() >= 2 * kLanes) {
    const std::size_t rows = std::min(bytes.size() / (2 * kLanes), FletcherSums::kMaxRows);
    sums.add_rows<kLanes>(bytes.data(), rows);
    bytes = bytes.subspan(2 * kLanes * rows);
  }
  sums.add_rows<1>(bytes.data(), bytes.size() / 2);
  return sums.as_hdf5(sums.second) << 16 | sums.as_hdf5(sums.first);
}

std::uint32_t fits_sum(std::span<const std::byte> bytes, std::uint32_t sum) {
  std::uint64_t total = sum;
  for (std::size_t i = 0; i + 4 <= bytes.size(); i += 4) {
    std::uint32_t word = 0;
    std::memcpy(&word, &bytes[i], sizeof word);
    total += __builtin_bswap32(word);
  }
  while (total >> 32 != 0) total = (total & 0xffffffff) + (total >> 32);
  return total;
}

bool holds_rejected(std::span<const std::byte> bytes, const RealPlaces& places, Rejected rejected) {
  const std::uint16_t exponent = places.width == sizeof(float) ? 0x7f80 : 0x7ff0;
  std::uint16_t mask = rejected == Rejected::overwritten ? 0xffff : exponent;
  std::size_t at = places.offset;
  if (places.order == std::endian::big) {
    mask = __builtin_bswap16(mask);
  } else {
    at += places.width - sizeof mask;
  }
  bool found = false;
  for (; at + sizeof mask <= bytes.size(); at += places.stride) {
    std::uint16_t leading = 0;
    std::memcpy(&leading, &bytes[at], sizeof leading);
    found |= (leading & mask) == mask;
  }
  return found;
}

// Each half of the sum has two forms of zero.
void Seal::add(std::uint32_t sum) {
  sums_ += fmt::format("{:04x}{:04x}", (sum >> 16) % 0xffff, (sum & 0xffff) % 0xffff);
}

std::string Seal::text() const { return "seal " + config::digest({{subject_, sums_}}); }

}  // namespace spinlens::storage
