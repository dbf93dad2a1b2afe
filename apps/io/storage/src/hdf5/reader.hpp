#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "checksums.hpp"
#include "hdf5/chunks.hpp"
#include "hdf5/library.hpp"
#include "stored_file.hpp"

namespace spinlens::storage::hdf5 {

/// Hold the lock for these three. A value is absent unless it is a single one.
Lookup attributes_of(hid_t object);
std::optional<Value> dataset_value(hid_t dataset);
std::vector<std::string> stored_field_names(hid_t object);

class Reader final : public StoredFile {
 public:
  explicit Reader(std::filesystem::path path);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::string config() const override;
  void read(const ProductLayout& layout, std::span<double> reals) const override;
  void read_pixels(const ProductLayout& layout, const TakePixels& take) const override;
  void verify(const Execution& execution) const override;
  [[nodiscard]] Authorship authorship(const Execution& execution) const override;

  /// Whether nobody has edited the array. It may still be damaged.
  [[nodiscard]] bool is_sealed(const ProductLayout& layout, const Execution& execution) const;
  /// Whether it costs nothing of a user's to replace the config and to extend the file.
  [[nodiscard]] bool can_be_amended() const;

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
  [[nodiscard]] bool is_older_than_seals() const;

  std::filesystem::path path_;
  /// HDF5 drops such bytes when it changes the file.
  bool has_bytes_past_its_end_ = false;
  Handle file_;
  Handle config_;
  std::map<ProductKey, Handle> datasets_;
};

}  // namespace spinlens::storage::hdf5
