#include "fits/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "checksums.hpp"
#include "fits/keywords.hpp"

namespace spinlens::storage::fits {

Reader::Reader(const std::filesystem::path& path) : bytes_(path), file_(path) {
  const Lookup lookup = [&](const std::string& name) {
    return file_.keyword(0, keyword_for(name));
  };
  // A flipped bit must not pass for a later format_version.
  if (!file_.text(0, "SPINLENS").empty()) verify_header(0);
  stamp_ = parse_stamp(path, lookup);
  for (int hdu = 1; hdu <= last_hdu(); ++hdu) verify_header(hdu);
  const ProductLayout layout = find_layout(lookup);
  layouts_.emplace(layout.product, layout);
}

ProductLayout Reader::find_layout(const Lookup& lookup) const {
  const std::optional<Product> product = find_product(file_.text(0, "PRODUCT"));
  if (!product) file_.fail(0, "names no product that this spinlens knows");
  ProductLayout layout = parse_layout(file_.path(), *product, Precision::float64, lookup);
  const auto& hdus = file_.hdus();
  const int tables = table_count(layout);
  if (last_hdu() < tables + 1) {
    throw_damaged(file_.path(),
                  fmt::format("is truncated: it has {} HDUs of {}", hdus.size(), tables + 2));
  }
  if (file_.text(last_hdu(), "EXTNAME") != "CONFIG" || hdus.back().shape.size() != 1) {
    file_.fail(last_hdu(), "is not the config");
  }
  if (is_image(layout) && hdus[0].shape != layout.shape()) file_.fail(0, "has the wrong shape");
  if (hdus[0].bitpix == -32) layout.precision = Precision::float32;
  for (int hdu = 1; hdu <= tables; ++hdu) {
    const auto& columns = hdus[hdu].columns;
    const auto is_whole = [&](const auto& column) { return column.size == layout.field_size(); };
    if (std::ssize(columns) != (layout.parts() == 2 ? 3 : layout.fields()) ||
        !std::all_of(columns.begin(), columns.end(), is_whole)) {
      file_.fail(hdu, "has the wrong shape");
    }
    if (columns.back().type == FitsFile::Column::Type::float32) {
      layout.precision = Precision::float32;
    }
  }
  return layout;
}

std::uint32_t Reader::sum(std::int64_t begin, std::int64_t end, std::uint32_t sum,
                          const Execution& execution) const {
  constexpr std::int64_t kBlockBytes = std::int64_t{1} << 18;
  Buffer<std::byte> buffer(std::min(kBlockBytes, end - begin));
  for (; begin < end; begin += kBlockBytes) {
    throw_if_cancelled(execution);
    const std::span block(buffer.data(), std::min(kBlockBytes, end - begin));
    bytes_.read_at(begin, block);
    sum = fits_sum(block, sum);
  }
  return sum;
}

// DATASUM stands in for the data, so that a header can be checked without reading them.
void Reader::verify_header(int hdu) const {
  const std::string digits = file_.text(hdu, "DATASUM");
  std::uint32_t data_sum = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), data_sum);
  const FitsFile::Hdu& place = file_.hdus()[hdu];
  if (sum(place.header_start, place.data_start, data_sum) != kFitsSumOfIntact) {
    file_.fail(hdu, "has a header that fails its checksum");
  }
}

void Reader::verify_hdu(int hdu, const Execution& execution) const {
  const FitsFile::Hdu& place = file_.hdus()[hdu];
  if (sum(place.header_start, place.end, 0, execution) != kFitsSumOfIntact) {
    file_.fail(hdu, "has data that fail their checksum");
  }
}

void Reader::verify(const Execution& execution) const {
  for (int hdu = 0; hdu <= last_hdu(); ++hdu) verify_hdu(hdu, execution);
}

std::string Reader::config() const {
  verify_hdu(last_hdu());
  const FitsFile::Hdu& place = file_.hdus().back();
  std::string text(place.shape[0], '\0');
  bytes_.read_at(place.data_start, std::as_writable_bytes(std::span(text)));
  return text;
}

void Reader::read(const ProductLayout& layout, std::span<double> reals) const {
  verify({});
  if (is_image(layout)) {
    file_.read_image(0, reals);
    return;
  }
  // Rows are read in blocks, so that each comes from the disk once for all its columns.
  constexpr std::int64_t kBlock = 4096;
  const std::int64_t size = layout.field_size();
  Buffer<double> parts(kBlock);
  for (int hdu = 1; hdu <= table_count(layout); ++hdu) {
    for (std::int64_t first = 0; first < size; first += kBlock) {
      const std::int64_t count = std::min(kBlock, size - first);
      if (layout.parts() == 1) {
        for (int field = 0; field < layout.fields(); ++field) {
          file_.read_column(hdu, field, first, reals.subspan(field * size + first, count));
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

}  // namespace spinlens::storage::fits
