#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <spinlens/core/geometry.hpp>
#include <spinlens/lensing/products.hpp>

#include "formats/error.hpp"

namespace spinlens::config {

/// Reads any FITS file, through CFITSIO. HDUs and columns count from 0, as in healpy and astropy.
/// Bad content throws DamagedFile, with the file, the HDU and the cause. Every call to CFITSIO in
/// the project goes through here, under one lock.
class FitsFile {
 public:
  struct Column {
    enum class Type { integer, float32, float64, other };
    std::string name, unit;
    Type type = Type::other;
    /// The values in one row, and in all.
    std::int64_t width = 0, size = 0;
    /// Such a column has the type `other`, but reads as zeros and ones.
    bool is_logical = false;
  };

  struct Hdu {
    bool is_table = false;
    std::vector<Column> columns;
    /// An image's, slowest axis first.
    std::vector<std::int64_t> shape;
    int bitpix = 0;
    /// Offsets in the file.
    std::int64_t header_start = 0, data_start = 0, end = 0;
  };

  /// Reads every header, and refuses a truncated file. The name is taken literally, and what
  /// follows the last HDU is passed over. A gzipped file is unpacked in memory, unless its first
  /// headers show that it would not fit there.
  explicit FitsFile(const std::filesystem::path& path);
  /// The same for the first `count` HDUs, or without it those of first_headers. They come from
  /// `bytes`, if the file was read already.
  FitsFile(std::filesystem::path path, std::optional<std::string> bytes, std::optional<int> count);
  /// The headers up to that of the first HDU with data, which must not be read. It is quick for any
  /// file.
  static FitsFile first_headers(const std::filesystem::path& path);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] const std::vector<Hdu>& hdus() const { return hdus_; }
  /// The numbers of the HDUs that are tables.
  [[nodiscard]] std::vector<int> tables() const;
  [[nodiscard]] std::optional<int> first_with_data() const;
  /// The bytes that follow the last HDU, and those that an unpacked file takes in memory.
  [[nodiscard]] std::int64_t trailing_bytes() const { return size_ - hdus_.back().end; }
  [[nodiscard]] std::size_t memory() const;

  [[nodiscard]] std::optional<decltype(Card::value)> keyword(int hdu, const std::string& key) const;
  /// Empty unless the keyword holds a string.
  [[nodiscard]] std::string text(int hdu, const std::string& key) const;
  /// The frame that an HDU states, or else the primary header.
  [[nodiscard]] std::optional<Frame> frame(int hdu) const;
  /// The first column whose name holds `part`, other than one of errors. -1 if there is none.
  [[nodiscard]] int find_column(int hdu, std::string_view part) const;
  /// The unit that a table of a_lm states for its real parts.
  [[nodiscard]] std::string alm_unit(int hdu) const;
  /// The name of the product, if spinlens wrote the file.
  [[nodiscard]] std::string product() const;
  /// Throws std::invalid_argument if spinlens wrote the file, as none of these products.
  void require_product(const ProductSet& products) const;

  /// Values from the `first` on, across rows. An integer that is marked undefined becomes NaN.
  void read_column(int hdu, int column, std::int64_t first, std::span<double> values) const;
  void read_image(int hdu, std::span<double> values, std::int64_t first = 0) const;
  /// Throws if the HDU has a DATASUM, and its data have another sum.
  void require_datasum(int hdu) const;

  [[noreturn]] void fail(int hdu, std::string_view cause) const;
  /// Runs `interpret`, and reports what it finds wrong as a flaw of the HDU, after `prefix`.
  template <class Interpret>
  auto blaming(int hdu, const Interpret& interpret, const std::string& prefix = "") const {
    try {
      return interpret();
    } catch (const DamagedFile&) {
      throw;
    } catch (const std::invalid_argument& error) {
      fail(hdu, prefix + error.what());
    }
  }

 private:
  /// Runs action(file, status) under the lock, with CFITSIO at the HDU.
  template <class Action>
  void at(int hdu, const Action& action) const;
  [[nodiscard]] bool has_further_hdu() const;
  [[nodiscard]] Hdu describe(int hdu) const;

  struct Handle;
  std::filesystem::path path_;
  std::shared_ptr<Handle> handle_;
  std::vector<Hdu> hdus_;
  std::int64_t size_ = 0;
};

/// The 16 characters of a CHECKSUM card, for an HDU that has this sum with zeros in their place.
std::string encode_fits_checksum(std::uint32_t sum);

}  // namespace spinlens::config
