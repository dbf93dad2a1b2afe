#pragma once

#include <filesystem>

#include "raw_file.hpp"
#include "storage/fits_file.hpp"
#include "stored_file.hpp"

namespace spinlens::storage::fits {

/// The file of one product.
class Reader final : public StoredFile {
 public:
  explicit Reader(const std::filesystem::path& path);

  [[nodiscard]] std::string config() const override;
  void read(const ProductLayout& layout, std::span<double> reals) const override;
  void verify(const Execution& execution) const override;

 private:
  /// Adds the bytes in [begin, end) to a checksum.
  [[nodiscard]] std::uint32_t sum(std::int64_t begin, std::int64_t end, std::uint32_t sum,
                                  const Execution& execution = {}) const;
  void verify_header(int hdu) const;
  void verify_hdu(int hdu, const Execution& execution = {}) const;
  [[nodiscard]] ProductLayout find_layout(const Lookup& lookup) const;
  [[nodiscard]] int last_hdu() const { return static_cast<int>(file_.hdus().size()) - 1; }

  RawFile bytes_;
  FitsFile file_;
};

}  // namespace spinlens::storage::fits
