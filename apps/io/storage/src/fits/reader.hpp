#pragma once

#include <filesystem>

#include "checksums.hpp"
#include "formats/fits_file.hpp"
#include "raw_file.hpp"
#include "stored_file.hpp"

namespace spinlens::storage::fits {

using config::FitsFile;

/// The file of one product or part.
class Reader final : public StoredFile {
 public:
  explicit Reader(const std::filesystem::path& path);

  [[nodiscard]] std::string config() const override;
  void read(const ProductLayout& layout, std::span<double> reals) const override;
  void read_pixels(const ProductLayout& layout, const TakePixels& take) const override;
  void verify(const Execution& execution) const override;
  [[nodiscard]] Authorship authorship(const Execution& execution) const override;

 private:
  /// Calls visit(block) for the bytes in [begin, end). A block holds whole rows of the product.
  template <class Visit>
  void scan(std::int64_t begin, std::int64_t end, const Execution& execution, const Visit& visit,
            std::int64_t row_bytes = sizeof(std::uint32_t)) const;
  void verify_header(int hdu) const;
  [[nodiscard]] Authorship authorship_of(int hdu, const Execution& execution) const;
  void verify_hdu(int hdu, Rejected rejected, const Execution& execution = {}) const;
  [[nodiscard]] ProductLayout find_layout(const Lookup& lookup) const;
  /// Any later HDU is a user's.
  [[nodiscard]] int config_hdu() const;

  RawFile bytes_;
  FitsFile file_;
};

}  // namespace spinlens::storage::fits
