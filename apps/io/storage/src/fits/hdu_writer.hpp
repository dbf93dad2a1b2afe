#pragma once

#include <boost/endian/conversion.hpp>

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <spinlens/core/buffer.hpp>
#include <spinlens/core/execution.hpp>
#include <spinlens/core/geometry.hpp>

#include "checksums.hpp"
#include "storage/atomic_file.hpp"

namespace spinlens::storage::fits {

inline constexpr std::int64_t kRecordBytes = 2880;
inline constexpr std::size_t kCardBytes = 80;
inline constexpr std::size_t kSealedBytes = std::size_t{1} << 18;

/// The cards of one header, in order.
class Header {
 public:
  explicit Header(std::string cards = {}) : cards_(std::move(cards)) {}

  /// Text must be printable ASCII that fits one card. Reals keep every digit. The comment is
  /// cut where the card ends.
  void add(std::string_view key, const decltype(Card::value)& value, std::string_view comment = "");
  void add(const std::vector<Card>& cards);
  void add_true(std::string_view key);
  /// Covers the cards. It takes the data in blocks of kSealedBytes.
  [[nodiscard]] Seal start_seal() const { return Seal(cards_); }
  /// Whole records, with DATASUM, whose comment is the seal, CHECKSUM and END.
  [[nodiscard]] std::string finish(std::uint32_t data_sum, std::string_view seal = "") const;

 private:
  std::string cards_;
};

/// Streams HDUs into a file, and sums them on the way. CFITSIO would read the data back to sum
/// them, and put the time into the checksums' cards.
class HduWriter {
 public:
  HduWriter(AtomicFile& file, const Execution& execution);

  void begin(Header header);
  /// Room for the next bytes of data, at most kMostClaimed. Fill it before the next call.
  std::byte* claim(std::size_t size);
  void end();

  static constexpr std::size_t kMostClaimed = kSealedBytes;

 private:
  void flush();

  AtomicFile& file_;
  const Execution& execution_;
  Header header_;
  std::int64_t header_start_ = 0, position_ = 0;
  std::uint32_t sum_ = 0;
  Seal seal_{""};
  Buffer<std::byte> buffer_;
  std::size_t used_ = 0;
};

/// Stores a number of four or eight bytes in big-endian order, and returns the place after it.
template <class Number>
std::byte* put(std::byte* place, Number number) {
  boost::endian::endian_store<Number, sizeof number, boost::endian::order::big>(
      reinterpret_cast<unsigned char*>(place), number);
  return place + sizeof number;
}

}  // namespace spinlens::storage::fits
