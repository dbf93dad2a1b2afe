#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "fits/format.hpp"
#include "fits/hdu_writer.hpp"
#include "formats/fits_file.hpp"
#include "raw_file.hpp"

namespace spinlens::storage::fits {
namespace {

using config::FitsFile;

// Rows are read in blocks, so that each comes from the disk once for all its columns.
constexpr std::int64_t kRowsAtOnce = 4096;

class Reader final : public StoredFile {
 public:
  explicit Reader(const std::filesystem::path& path) : bytes_(path), file_(path) {
    const Lookup lookup = [&](const std::string& name) {
      return file_.keyword(0, keyword_for(name));
    };
    // A flipped bit must not pass for a later format_version.
    if (!file_.text(0, "SPINLENS").empty()) verify_header(0);
    stamp_ = parse_stamp(path, lookup);
    for (int hdu = 1; hdu < std::ssize(file_.hdus()); ++hdu) {
      verify_header(hdu);
      if (!file_.hdus()[hdu].is_table && file_.text(hdu, "EXTNAME") == "CONFIG") break;
    }
    const ProductLayout layout = find_layout(lookup);
    layouts_.emplace(layout.key(), layout);
  }

  [[nodiscard]] std::string config() const override {
    verify_hdu(config_hdu(), Rejected::overwritten);
    const FitsFile::Hdu& place = file_.hdus()[config_hdu()];
    std::string text(place.shape[0], '\0');
    bytes_.read_at(place.data_start, std::as_writable_bytes(std::span(text)));
    return text;
  }

  void read(const ProductLayout& layout, std::span<double> reals) const override {
    for (int hdu = 0; hdu <= config_hdu(); ++hdu) verify_hdu(hdu, Rejected::overwritten);
    if (is_image(layout)) {
      file_.read_image(0, reals);
      return;
    }
    const std::int64_t size = layout.field_size();
    Buffer<double> parts(kRowsAtOnce);
    for (int hdu = 1; hdu <= table_count(layout); ++hdu) {
      for (std::int64_t first = 0; first < size; first += kRowsAtOnce) {
        const std::int64_t count = std::min(kRowsAtOnce, size - first);
        if (layout.reals_per_value() == 1) {
          for (int field = 0; field < layout.fields(); ++field) {
            file_.read_column(hdu, field + (layout.kept_pixels ? 1 : 0), first,
                              reals.subspan(field * size + first, count));
          }
          continue;
        }
        for (int part = 0; part < 2; ++part) {
          file_.read_column(hdu, 1 + part, first, std::span<double>(parts).first(count));
          double* pairs = &reals[2 * ((hdu - 1) * size + first)];
          for (std::int64_t i = 0; i < count; ++i) pairs[2 * i + part] = parts[i];
        }
      }
    }
  }

  void read_pixels(const ProductLayout& layout, const TakePixels& take) const override {
    verify_hdu(1, Rejected::overwritten);
    std::vector<double> numbers;
    for (std::int64_t first = 0; first < layout.field_size(); first += kRowsAtOnce) {
      numbers.resize(std::min(kRowsAtOnce, layout.field_size() - first));
      file_.read_column(1, 0, first, numbers);
      std::vector<std::int64_t> pixels(numbers.size());
      std::ranges::transform(numbers, pixels.begin(),
                             [](double number) { return std::llround(number); });
      take(pixels);
    }
  }

  void verify(const Execution& execution) const override {
    for (int hdu = 0; hdu <= config_hdu(); ++hdu) verify_hdu(hdu, Rejected::not_finite, execution);
  }

  [[nodiscard]] Authorship authorship(const Execution& execution) const override {
    if (file_.hdus()[config_hdu()].end != bytes_.size()) return Authorship::unproven;
    Authorship least = Authorship::ours;
    for (int hdu = 0; hdu <= config_hdu(); ++hdu) {
      least = std::max(least, authorship_of(hdu, execution));
    }
    return least;
  }

 private:
  [[nodiscard]] ProductLayout find_layout(const Lookup& lookup) const {
    const std::optional<Product> product = find_product(file_.text(0, "PRODUCT"));
    if (!product) file_.fail(0, "names no product that this spinlens knows");
    ProductLayout layout = parse_layout(file_.path(), *product, lookup);
    const auto& hdus = file_.hdus();
    if (layout.info().fields.empty()) {
      for (int hdu = 1; hdu < std::ssize(hdus) && hdus[hdu].is_table; ++hdu) {
        const std::string name = file_.text(hdu, "EXTNAME");
        layout.tracers.push_back(name.substr(0, name.find(' ')));
      }
      if (layout.tracers.empty()) file_.fail(0, "is followed by no tracer");
    }
    const int tables = table_count(layout);
    if (std::ssize(hdus) < tables + 2) {
      throw_damaged(file_.path(),
                    fmt::format("is truncated: it has {} HDUs of {}", hdus.size(), tables + 2));
    }
    if (file_.text(tables + 1, "EXTNAME") != "CONFIG" || hdus[tables + 1].shape.size() != 1) {
      file_.fail(tables + 1, "is not the config");
    }
    if (is_image(layout) && hdus[0].shape != layout.shape()) file_.fail(0, "has the wrong shape");
    if (hdus[0].bitpix == -32) layout.precision = Precision::float32;
    for (int hdu = 1; hdu <= tables; ++hdu) {
      const auto& columns = hdus[hdu].columns;
      const auto is_whole = [&](const auto& column) { return column.size == layout.field_size(); };
      if (std::ssize(columns) != (layout.reals_per_value() == 2 ? 3 : layout.fields()) +
                                     (layout.kept_pixels ? 1 : 0) ||
          !std::all_of(columns.begin(), columns.end(), is_whole)) {
        file_.fail(hdu, "has the wrong shape");
      }
      if (columns.back().type == FitsFile::Column::Type::float32) {
        layout.precision = Precision::float32;
      }
    }
    return layout;
  }

  // Any later HDU is a user's.
  [[nodiscard]] int config_hdu() const { return table_count(layouts_.begin()->second) + 1; }

  // Calls visit(block) for the bytes in [begin, end). A block holds whole rows of the product.
  template <class Visit>
  void scan(std::int64_t begin, std::int64_t end, const Execution& execution, const Visit& visit,
            std::int64_t row_bytes = sizeof(std::uint32_t)) const {
    const std::int64_t block_bytes = std::int64_t{kSealedBytes} / row_bytes * row_bytes;
    Buffer<std::byte> buffer(std::min(block_bytes, end - begin));
    for (; begin < end; begin += block_bytes) {
      throw_if_cancelled(execution);
      const std::span block(buffer.data(), std::min(block_bytes, end - begin));
      bytes_.read_at(begin, block);
      visit(block);
    }
  }

  // DATASUM stands in for the data, so that a header can be checked without reading them.
  void verify_header(int hdu) const {
    const std::string digits = file_.text(hdu, "DATASUM");
    std::uint32_t sum = 0;
    std::from_chars(digits.data(), digits.data() + digits.size(), sum);
    const FitsFile::Hdu& place = file_.hdus()[hdu];
    scan(place.header_start, place.data_start, {}, [&](auto block) { sum = fits_sum(block, sum); });
    if (sum != kFitsSumOfIntact) {
      file_.fail(hdu, "has a header that fails its checksum");
    }
  }

  void verify_hdu(int hdu, Rejected rejected, const Execution& execution = {}) const {
    const ProductLayout& layout = layouts_.begin()->second;
    const auto width = static_cast<std::size_t>(layout.real_bytes());
    // A row is an index and its reals, or else each real counts as one.
    const bool is_alm = layout.reals_per_value() == 2;
    const std::size_t index_bytes = is_alm ? kAlmIndexBytes : pixel_number_bytes(layout);
    const std::size_t reals = layout.kept_pixels ? layout.fields() : layout.reals_per_value();
    const std::size_t row = index_bytes + reals * width;
    std::vector<RealPlaces> columns;
    for (std::size_t offset = index_bytes; offset < row; offset += width) {
      columns.push_back({width, row, offset, std::endian::big});
    }
    if (hdu == config_hdu()) columns.clear();

    const FitsFile::Hdu& place = file_.hdus()[hdu];
    std::uint32_t sum = 0;
    bool is_rejected = false;
    scan(place.header_start, place.data_start, {}, [&](auto block) { sum = fits_sum(block, sum); });
    const auto examine = [&](auto block) {
      sum = fits_sum(block, sum);
      for (const RealPlaces& column : columns)
        is_rejected |= holds_rejected(block, column, rejected);
    };
    scan(place.data_start, place.end, execution, examine, static_cast<std::int64_t>(row));
    if (sum != kFitsSumOfIntact) file_.fail(hdu, "has data that fail their checksum");
    if (is_rejected) file_.fail(hdu, kHoldsRejected);
  }

  // The HDU is ours if the writer would end its cards, for its data, with the very same bytes.
  [[nodiscard]] Authorship authorship_of(int hdu, const Execution& execution) const {
    const FitsFile::Hdu& place = file_.hdus()[hdu];
    std::string stored(place.data_start - place.header_start, ' ');
    bytes_.read_at(place.header_start, std::as_writable_bytes(std::span(stored)));
    const Header header(stored.substr(0, stored.rfind("DATASUM =")));
    Seal seal = header.start_seal();
    std::uint32_t sum = 0;
    const auto take = [&](auto block) {
      sum = fits_sum(block, sum);
      seal.add(fletcher32(block));
    };
    scan(place.data_start, place.end, execution, take, kSealedBytes);
    // The sum has two forms of zero.
    if (sum == kFitsSumOfIntact && file_.text(hdu, "DATASUM") == "0") sum = 0;
    if (stored == header.finish(sum, seal.text())) return Authorship::ours;
    return stored == header.finish(sum) ? Authorship::older_than_seals : Authorship::unproven;
  }

  RawFile bytes_;
  FitsFile file_;
};

}  // namespace

std::unique_ptr<StoredFile> open_file(const std::filesystem::path& path) {
  return std::make_unique<Reader>(path);
}

}  // namespace spinlens::storage::fits
