#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "hdf5/chunks.hpp"
#include "hdf5/library.hpp"
#include "stored_file.hpp"

namespace spinlens::storage::hdf5 {

class Reader final : public StoredFile {
 public:
  explicit Reader(std::filesystem::path path);

  [[nodiscard]] std::string config() const override;
  void read(const ProductLayout& layout, std::span<double> reals) const override;
  void verify(const Execution& execution) const override;

  /// reals: at least the chunk's size
  void read_chunk(const ProductLayout& layout, const Chunk& chunk, std::span<double> reals) const;
  /// Copies what the root holds beside the config and our products: a user's additions, or the
  /// products of a later release.
  void copy_other_objects(hid_t destination) const;

 private:
  /// Runs an action under the lock, and reports HDF5's errors as damage to the named part.
  template <class Action>
  auto guarded(std::string_view part, const Action& action) const;
  void open_product(const ProductInfo& info);

  std::filesystem::path path_;
  Handle file_;
  Handle config_;
  std::map<Product, Handle> datasets_;
  std::vector<std::string> other_objects_;
};

}  // namespace spinlens::storage::hdf5
