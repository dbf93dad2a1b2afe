#include "formats/fits_file.hpp"

#include <fitsio.h>
#include <fmt/format.h>
#include <pthread.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <limits>
#include <mutex>
#include <system_error>
#include <utility>

#include <spinlens/core/machine.hpp>

#include "formats/file.hpp"
#include "formats/wcs.hpp"
#include "formats/words.hpp"

namespace spinlens::config {
namespace {

// CFITSIO is thread-safe only where it was built to be.
std::unique_lock<std::mutex> lock_cfitsio() {
  static std::mutex mutex;
  // A child that is forked while another thread reads would otherwise wait for ever.
  constexpr auto kUnlock = [] { mutex.unlock(); };
  [[maybe_unused]] static const int registered =
      pthread_atfork([] { mutex.lock(); }, kUnlock, kUnlock);
  return std::unique_lock(mutex);
}

std::string explain_status(int status) {
  std::array<char, FLEN_STATUS> text{};
  fits_get_errstatus(status, text.data());
  fits_clear_errmsg();
  return text.data();
}

// Enough for any headers that come before a file's first data.
constexpr unsigned kFirstHeadersBytes = 360 * 2880;

// `read` returns bytes of a gzipped file.
template <class Read>
std::string unpacked(const Read& read) {
  try {
    return read();
  } catch (const Error& error) {
    throw DamagedFile(error.what());
  }
}

// CFITSIO would choose its way of unpacking by what the path holds, and open x.fits.gz in the place
// of a missing x.fits. So it gets only files that exist and are not packed.
std::optional<std::string> bytes_if_gzipped(const std::filesystem::path& path) {
  if (!is_gzipped(path)) return std::nullopt;
  // Half is left for what the file is read into.
  const MemoryLimit memory = memory_limit();
  const std::int64_t limit = memory.bytes / 2 >> 20 << 20;
  const std::int64_t least = FitsFile::first_headers(path).hdus().back().end;
  if (least > limit) {
    throw Error(path.string(),
                fmt::format("unpacks to {} MiB or more, but {} leaves room for {} MiB. Run gunzip "
                            "on it, and it is read in pieces",
                            least >> 20, memory.source, limit >> 20));
  }
  return unpacked([&] { return read_file(path, limit, least + kFirstHeadersBytes); });
}

FitsFile::Column::Type column_type(int code) {
  using enum FitsFile::Column::Type;
  if (code == TFLOAT) return float32;
  if (code == TDOUBLE) return float64;
  constexpr std::array kIntegers{TBYTE, TSBYTE, TSHORT, TUSHORT,   TINT,
                                 TUINT, TLONG,  TULONG, TLONGLONG, TULONGLONG};
  return std::ranges::count(kIntegers, code) > 0 ? integer : other;
}

constexpr std::size_t kCardLength = 80;
constexpr std::array kCounts{"BITPIX", "NAXIS", "NAXIS1", "NAXIS2", "PCOUNT", "GCOUNT", "TFIELDS"};

bool holds_count(std::string_view card, std::string_view key) {
  constexpr std::size_t kMostDigits = 18;
  const std::string start = fmt::format("{:<8}=", key);
  if (!card.starts_with(start)) return false;
  card.remove_prefix(start.size());
  std::string_view value = trim(card.substr(0, card.find('/')), " ");
  if (value.starts_with('+')) value.remove_prefix(1);
  return !value.empty() && value.size() <= kMostDigits && std::ranges::all_of(value, is_digit);
}

// CFITSIO copies a column's name into room for what fits between quotes.
bool has_overlong_name(std::string_view card) {
  constexpr std::size_t kLongestName = 68;
  const std::string_view value = trim(card.substr(card.find('=') + 1));
  return card.starts_with("TTYPE") && !value.starts_with('\'') && value.size() > kLongestName;
}

// What is cut off or wrong among the mandatory cards of a table in the next HDU, if anything.
// Ask before moving there: after such a card CFITSIO goes on with sizes that it never set.
std::optional<std::string> flaw_in_next_table(fitsfile* fits) {
  LONGLONG data_start = 0;
  LONGLONG end = 0;
  int status = 0;
  std::string bytes((1 + kCounts.size()) * kCardLength, ' ');
  fits_get_hduaddrll(fits, nullptr, &data_start, &end, &status);
  // The move itself reports a file that ends here.
  if (fits->Fptr->logfilesize <= end) return std::nullopt;
  if (fits_read_ext(fits, end - data_start, std::ssize(bytes), bytes.data(), &status) != 0) {
    return "the file is truncated within this header";
  }
  const auto card = [&](std::size_t i) {
    return std::string_view(bytes).substr(i * kCardLength, kCardLength);
  };
  if (!contains(card(0).substr(0, card(0).find('/')), "TABLE")) return std::nullopt;
  for (std::size_t i = 0; i < kCounts.size(); ++i) {
    if (!holds_count(card(i + 1), kCounts[i])) {
      return fmt::format("card {} must give {} as a whole number, but reads {}", i + 2, kCounts[i],
                         cite(trim(card(i + 1))));
    }
  }
  for (LONGLONG at = end + std::ssize(bytes); !card(0).starts_with("END "); at += kCardLength) {
    if (fits_read_ext(fits, at - data_start, kCardLength, bytes.data(), &status) != 0) {
      return "the file is truncated within this header";
    }
    if (has_overlong_name(card(0))) {
      return fmt::format("the name of a column needs quotes in {}", cite(trim(card(0))));
    }
  }
  return std::nullopt;
}

}  // namespace

struct FitsFile::Handle {
  Handle() = default;
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() {
    const auto lock = lock_cfitsio();
    int status = 0;
    if (file != nullptr) fits_close_file(file, &status);
  }

  fitsfile* file = nullptr;
  // A file in memory. CFITSIO keeps the addresses of the last two.
  std::string bytes;
  void* start = nullptr;
  std::size_t size = 0;
};

template <class Action>
void FitsFile::at(int hdu, const Action& action) const {
  const auto lock = lock_cfitsio();
  auto* file = handle_->file;
  int status = 0;
  if (fits_movabs_hdu(file, hdu + 1, nullptr, &status) == 0) action(file, &status);
  if (status != 0) fail(hdu, "is truncated or malformed: " + explain_status(status));
}

FitsFile::FitsFile(const std::filesystem::path& path)
    : FitsFile(path, bytes_if_gzipped(path), std::numeric_limits<int>::max()) {}

FitsFile FitsFile::first_headers(const std::filesystem::path& path) {
  if (!is_gzipped(path)) return {path, std::nullopt, std::nullopt};
  return {path, unpacked([&] { return read_start(path, kFirstHeadersBytes); }), std::nullopt};
}

FitsFile::FitsFile(std::filesystem::path path, std::optional<std::string> bytes,
                   std::optional<int> count)
    : path_(std::move(path)), handle_(std::make_shared<Handle>()) {
  constexpr std::string_view kSignature = "SIMPLE";
  if (!(bytes ? bytes->starts_with(kSignature) : file_starts_with(path_, kSignature))) {
    throw DamagedFile(path_.string() + ": is not a FITS file");
  }
  {
    const auto lock = lock_cfitsio();
    Handle& handle = *handle_;
    int status = 0;
    if (bytes) {
      handle.bytes = std::move(*bytes);
      handle.start = handle.bytes.data();
      handle.size = handle.bytes.size();
      fits_open_memfile(&handle.file, "memory", READONLY, &handle.start, &handle.size, 0, nullptr,
                        &status);
    } else {
      // CFITSIO drops leading blanks from a name, and expands a leading tilde.
      const std::filesystem::path literal = std::filesystem::absolute(path_);
      fits_open_diskfile(&handle.file, literal.c_str(), READONLY, &status);
    }
    if (status == FILE_NOT_OPENED || status == TOO_MANY_FILES || status == MEMORY_ALLOCATION) {
      // These say nothing against the file's content.
      throw std::system_error(
          std::make_error_code(std::errc::io_error),
          fmt::format("cannot read {} ({})", path_.string(), explain_status(status)));
    }
    if (status != 0) fail(0, "is truncated or malformed: " + explain_status(status));
    // In memory, CFITSIO believes a first header that promises more than there is.
    size_ = bytes ? std::ssize(handle.bytes) : handle.file->Fptr->logfilesize;
  }
  while (hdus_.empty() || ((!count || std::ssize(hdus_) < count) && has_further_hdu())) {
    const int hdu = static_cast<int>(hdus_.size());
    if (hdu > 0) {
      at(hdu - 1, [&](fitsfile* file, int*) {
        if (const auto flaw = flaw_in_next_table(file)) {
          fail(hdu, "is truncated or malformed: " + *flaw);
        }
      });
    }
    hdus_.push_back(describe(hdu));
    if (!count && first_with_data()) return;
    if (hdus_.back().end > size_ || hdus_.back().end < hdus_.back().data_start) {
      fail(hdu, fmt::format("is truncated: it ends at byte {}, but the file has only {}",
                            hdus_.back().end, size_));
    }
  }
}

bool FitsFile::has_further_hdu() const {
  constexpr std::string_view kSignature = "XTENSION";
  const std::int64_t end = hdus_.back().end;
  std::string next(std::min(size_ - end, std::ssize(kSignature)), '\0');
  if (next.empty()) return false;
  if (handle_->bytes.empty()) {
    open_file(path_).seekg(end).read(next.data(), std::ssize(next));
  } else {
    handle_->bytes.copy(next.data(), next.size(), end);
  }
  return kSignature.starts_with(next);
}

FitsFile::Hdu FitsFile::describe(int hdu) const {
  Hdu found;
  at(hdu, [&](fitsfile* file, int* status) {
    LONGLONG header_start = 0, data_start = 0, end = 0;
    fits_get_hduaddrll(file, &header_start, &data_start, &end, status);
    found = {.header_start = header_start, .data_start = data_start, .end = end};
    int type = 0, count = 0;
    fits_get_hdu_type(file, &type, status);
    found.is_table = type != IMAGE_HDU;
    if (found.is_table) {
      LONGLONG rows = 0;
      fits_get_num_rowsll(file, &rows, status);
      fits_get_num_cols(file, &count, status);
      for (int column = 1; column <= count; ++column) {
        LONGLONG repeat = 0;
        fits_get_eqcoltypell(file, column, &type, &repeat, nullptr, status);
        found.columns.push_back({.type = column_type(type),
                                 .width = repeat,
                                 .size = rows * repeat,
                                 .is_logical = type == TLOGICAL});
      }
    } else {
      fits_get_img_dim(file, &count, status);
      std::vector<LONGLONG> axes(count);
      fits_get_img_paramll(file, count, &found.bitpix, nullptr, axes.data(), status);
      found.shape.assign(axes.rbegin(), axes.rend());
    }
  });
  for (std::size_t i = 0; i < found.columns.size(); ++i) {
    found.columns[i].name = text(hdu, fmt::format("TTYPE{}", i + 1));
    found.columns[i].unit = text(hdu, fmt::format("TUNIT{}", i + 1));
  }
  return found;
}

std::vector<int> FitsFile::tables() const {
  std::vector<int> numbers;
  for (int hdu = 0; hdu < std::ssize(hdus_); ++hdu) {
    if (hdus_[hdu].is_table) numbers.push_back(hdu);
  }
  return numbers;
}

std::optional<int> FitsFile::first_with_data() const {
  const auto found = std::ranges::find_if(hdus_, [](const Hdu& hdu) {
    return hdu.is_table ? !hdu.columns.empty() : hdu.end > hdu.data_start;
  });
  return found == hdus_.end() ? std::nullopt : std::optional<int>(found - hdus_.begin());
}

std::size_t FitsFile::memory() const {
  return handle_->bytes.empty() ? 0 : handle_->bytes.capacity();
}

std::optional<decltype(Card::value)> FitsFile::keyword(int hdu, const std::string& key) const {
  std::optional<decltype(Card::value)> value;
  at(hdu, [&](fitsfile* file, int* status) {
    std::array<char, FLEN_VALUE> characters{};
    char type = 0;
    fits_read_keyword(file, key.c_str(), characters.data(), nullptr, status);
    fits_get_keytype(characters.data(), &type, status);
    if (*status == KEY_NO_EXIST || *status == VALUE_UNDEFINED) {
      *status = 0;
      fits_clear_errmsg();
    } else if (type == 'I') {
      // CFITSIO would overflow a buffer in its complaint about a long and malformed one.
      std::string_view digits = characters.data();
      if (digits.starts_with('+')) digits.remove_prefix(1);
      std::int64_t integer = 0;
      const auto [end, error] = std::from_chars(digits.begin(), digits.end(), integer);
      if (error != std::errc() || end != digits.end()) *status = BAD_INTKEY;
      value = integer;
    } else if (type == 'F') {
      double real = 0;
      fits_read_key(file, TDOUBLE, key.c_str(), &real, nullptr, status);
      value = real;
    } else {
      fits_read_key(file, TSTRING, key.c_str(), characters.data(), nullptr, status);
      value = std::string(characters.data());
    }
  });
  return value;
}

std::string FitsFile::text(int hdu, const std::string& key) const {
  const auto value = keyword(hdu, key);
  return value && std::holds_alternative<std::string>(*value) ? std::get<std::string>(*value) : "";
}

std::optional<Frame> FitsFile::frame(int hdu) const {
  for (const int place : {hdu, 0}) {
    const Keywords cards = [&](const std::string& key) { return keyword(place, key); };
    if (const auto found = blaming(place, [&] { return stated_frame(cards); })) return found;
  }
  return std::nullopt;
}

int FitsFile::find_column(int hdu, std::string_view part) const {
  const std::vector<Column>& columns = hdus_.at(hdu).columns;
  for (int i = 0; i < std::ssize(columns); ++i) {
    const std::string name = lower(columns[i].name);
    if (contains(name, part) && !contains(name, "err")) return i;
  }
  return -1;
}

std::string FitsFile::alm_unit(int hdu) const {
  const std::vector<Column>& columns = hdus_.at(hdu).columns;
  if (const int real = find_column(hdu, "real"); real >= 0) return columns[real].unit;
  return columns.size() > 1 ? columns[1].unit : "";
}

std::string FitsFile::product() const {
  return text(0, "SPINLENS").empty() ? "" : text(0, "PRODUCT");
}

void FitsFile::require_product(const ProductSet& products) const {
  const std::optional<Product> held = find_product(product());
  if (!held || products.contains(*held)) return;
  throw std::invalid_argument(
      fmt::format("{}: is the {} of a realization, which is not the field that this key takes",
                  path_.string(), product_info(*held).name));
}

void FitsFile::read_column(int hdu, int column, std::int64_t first,
                           std::span<double> values) const {
  const Column& info = hdus_.at(hdu).columns.at(column);
  if (first + std::ssize(values) > info.size) fail(hdu, "has too few rows");
  if (values.empty()) return;
  // Asked to look for undefined reals, CFITSIO would also flush subnormal ones to zero.
  double undefined =
      info.type == Column::Type::integer ? std::numeric_limits<double>::quiet_NaN() : 0;
  at(hdu, [&](fitsfile* file, int* status) {
    const auto read = [&](int type, void* blank, void* into) {
      int any_undefined = 0;
      fits_read_col(file, type, column + 1, first / info.width + 1, first % info.width + 1,
                    std::ssize(values), blank, into, &any_undefined, status);
    };
    if (!info.is_logical) return read(TDOUBLE, &undefined, values.data());
    std::vector<char> flags(values.size());
    char blank = 0;
    read(TLOGICAL, &blank, flags.data());
    std::ranges::transform(flags, values.begin(), [](char flag) { return flag == 1 ? 1.0 : 0.0; });
  });
}

void FitsFile::read_image(int hdu, std::span<double> values, std::int64_t first) const {
  double undefined = hdus_.at(hdu).bitpix > 0 ? std::numeric_limits<double>::quiet_NaN() : 0;
  at(hdu, [&](fitsfile* file, int* status) {
    int any_undefined = 0;
    fits_read_img(file, TDOUBLE, first + 1, std::ssize(values), &undefined, values.data(),
                  &any_undefined, status);
  });
}

void FitsFile::require_datasum(int hdu) const {
  if (text(hdu, "DATASUM").empty()) return;
  int data = 0, whole = 0;
  at(hdu, [&](fitsfile* file, int* status) { fits_verify_chksum(file, &data, &whole, status); });
  if (data >= 0) return;
  fail(hdu,
       "has data that fail their checksum, DATASUM. They were damaged or changed after it was "
       "written. If that is meant, write the file again with a new sum, or with none");
}

void FitsFile::fail(int hdu, std::string_view cause) const {
  throw DamagedFile(fmt::format("{}: HDU {} {}", path_.string(), hdu, cause));
}

std::string encode_fits_checksum(std::uint32_t sum) {
  std::array<char, 17> characters{};
  const auto lock = lock_cfitsio();
  fits_encode_chksum(sum, 1, characters.data());
  return characters.data();
}

}  // namespace spinlens::config
