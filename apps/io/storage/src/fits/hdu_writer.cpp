#include "fits/hdu_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "checksums.hpp"
#include "formats/fits_file.hpp"
#include "stored_file.hpp"

namespace spinlens::storage::fits {
namespace {

std::string format_value(const Value& value) {
  if (const auto* integer = std::get_if<std::int64_t>(&value)) {
    return fmt::format("{:>20}", *integer);
  }
  if (const auto* real = std::get_if<double>(&value)) {
    std::string digits = fmt::format("{}", *real);
    std::replace(digits.begin(), digits.end(), 'e', 'E');
    if (digits.find_first_of(".E") == std::string::npos) digits += ".0";
    return fmt::format("{:>20}", digits);
  }
  const auto& text = std::get<std::string>(value);
  if (std::any_of(text.begin(), text.end(),
                  [](char c) { return c < ' ' || c > '~' || c == '\''; })) {
    throw std::logic_error("a FITS card cannot hold " + text);
  }
  return fmt::format("'{:<8}'", text);
}

std::string format_card(std::string_view key, std::string_view value) {
  std::string card = fmt::format("{:<8}= {:<70}", key, value);
  if (card.size() != kCardBytes) throw std::logic_error("a FITS card is too long: " + card);
  return card;
}

std::int64_t padding_after(std::int64_t size) {
  return (kRecordBytes - size % kRecordBytes) % kRecordBytes;
}

}  // namespace

void Header::add(std::string_view key, const Value& value, std::string_view comment) {
  constexpr std::size_t kValueBytes = 70;
  std::string text = format_value(value);
  if (!comment.empty() && text.size() < kValueBytes) {
    text = fmt::format("{:<20} / {}", text, comment).substr(0, kValueBytes);
  }
  cards_ += format_card(key, text);
}

void Header::add(const std::vector<Card>& cards) {
  for (const Card& card : cards) add(card.key, card.value);
}

void Header::add_true(std::string_view key) {
  cards_ += format_card(key, fmt::format("{:>20}", 'T'));
}

std::string Header::finish(std::uint32_t data_sum, std::string_view seal) const {
  const auto with_checksum = [&](const std::string& checksum) {
    Header whole = *this;
    whole.add("DATASUM", std::to_string(data_sum), seal);
    whole.add("CHECKSUM", checksum);
    whole.cards_ += "END";
    return whole.cards_.append(padding_after(std::ssize(whole.cards_)), ' ');
  };
  const std::string blank = with_checksum("0000000000000000");
  return with_checksum(
      config::encode_fits_checksum(fits_sum(std::as_bytes(std::span(blank)), data_sum)));
}

HduWriter::HduWriter(AtomicFile& file, const Execution& execution)
    : file_(file), execution_(execution), buffer_(2 * kMostClaimed) {}

void HduWriter::begin(Header header) {
  header_ = std::move(header);
  header_start_ = position_;
  position_ += std::ssize(header_.finish(0));
  sum_ = 0;
  seal_ = header_.start_seal();
}

std::byte* HduWriter::claim(std::size_t size) {
  if (used_ >= kSealedBytes) flush();
  return buffer_.data() + std::exchange(used_, used_ + size);
}

void HduWriter::end() {
  const std::int64_t padding = padding_after(position_ + static_cast<std::int64_t>(used_));
  std::memset(claim(padding), 0, padding);
  while (used_ > 0) flush();
  const std::string header = header_.finish(sum_, seal_.text());
  file_.write_at(header_start_, std::as_bytes(std::span(header)));
}

// Writes one block. Only an HDU's last is short.
void HduWriter::flush() {
  throw_if_cancelled(execution_);
  const std::span<const std::byte> words(buffer_.data(), std::min(used_, kSealedBytes));
  sum_ = fits_sum(words, sum_);
  seal_.add(fletcher32(words));
  file_.write_at(position_, words);
  position_ += std::ssize(words);
  used_ -= words.size();
  std::memmove(buffer_.data(), buffer_.data() + words.size(), used_);
}

}  // namespace spinlens::storage::fits
