#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "checksums.hpp"
#include "hdf5/chunks.hpp"
#include "hdf5/library.hpp"
#include "stored_file.hpp"

namespace spinlens::storage::hdf5 {

/// The product or the part that a member of a file's root holds, if any. Users may name their own
/// objects like parts, so only one whose attributes agree is taken for one. Hold the lock.
std::optional<ProductKey> key_of_member(hid_t root, const std::string& name);

class Reader final : public StoredFile {
 public:
  explicit Reader(std::filesystem::path path);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::string config() const override;
  void read(const ProductLayout& layout, std::span<double> reals) const override;
  void read_pixels(const ProductLayout& layout, const TakePixels& take) const override;
  void verify(const Execution& execution) const override;

  /// Checks all but the products' arrays.
  void verify_metadata() const;
  void verify_array(const ProductLayout& layout, Rejected rejected,
                    const Execution& execution) const;
  /// reals: at least the chunk's size
  void read_chunk(const ProductLayout& layout, const Chunk& chunk, std::span<double> reals,
                  Rejected rejected = Rejected::overwritten) const;

 private:
  /// Runs an action under the lock, and reports HDF5's errors for the named part.
  template <class Action>
  auto guarded(std::string_view part, const Action& action) const;
  void open_product(const ProductKey& key);

  std::filesystem::path path_;
  Handle file_;
  Handle config_;
  std::map<ProductKey, Handle> datasets_;
};

}  // namespace spinlens::storage::hdf5
