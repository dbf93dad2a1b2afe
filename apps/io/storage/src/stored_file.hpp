#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>

#include "metadata.hpp"

namespace spinlens::storage {

using TakePixels = std::function<void(std::span<const std::int64_t>)>;

/// An array that is to be written. Its numbers are asked for only when the writer comes to it, and
/// last until the next array's are.
struct NewArray {
  ProductLayout layout;
  std::function<Reals()> reals;
};
using NewArrays = std::map<ProductKey, NewArray>;

/// From the most certain to the least.
enum class Authorship {
  ours,              ///< It holds nothing that spinlens did not write
  older_than_seals,  ///< The same, but that an array could have been edited without a trace
  unproven,
};

/// One open file of a realization, whose structure has been checked. Failures throw DamagedFile.
class StoredFile {
 public:
  StoredFile() = default;
  StoredFile(const StoredFile&) = delete;
  StoredFile& operator=(const StoredFile&) = delete;
  virtual ~StoredFile() = default;

  [[nodiscard]] const Stamp& stamp() const { return stamp_; }
  [[nodiscard]] const std::map<ProductKey, ProductLayout>& layouts() const { return layouts_; }

  [[nodiscard]] virtual std::string config() const = 0;
  /// reals: the layout's real_count()
  virtual void read(const ProductLayout& layout, std::span<double> reals) const = 0;
  /// Hands over the numbers of a masked map's pixels, a block at a time.
  virtual void read_pixels(const ProductLayout& layout, const TakePixels& take) const = 0;
  /// Checks every checksum.
  virtual void verify(const Execution& execution) const = 0;
  /// Reads the whole file.
  [[nodiscard]] virtual Authorship authorship(const Execution& execution) const = 0;

 protected:
  Stamp stamp_;
  std::map<ProductKey, ProductLayout> layouts_;
};

/// A file, and the product or the part that its name promises.
struct NamedFile {
  std::filesystem::path path;
  std::optional<ProductKey> key;
};

/// Those of the realization's names that are taken, if only by a link that leads nowhere.
/// A user's coadd of its parts is not among them.
std::vector<NamedFile> existing_files(const Location& location);

std::unique_ptr<StoredFile> open_stored(const std::filesystem::path& path, FileFormat format);

/// Also throws DamagedFile if the file is not what its name says.
std::unique_ptr<StoredFile> open_named(const Location& location, const NamedFile& named);

/// Where there are parts, spinlens writes no whole observed_map or noise_map. So one that lies
/// beside them is a user's, such as the mean of the splits. Splits alone leave a foreground_map
/// whole, so only its own parts tell of that.
inline void drop_coadds(std::vector<ProductKey>& keys) {
  ProductSet in_parts;
  for (const ProductKey& key : keys) {
    if (!key.part.empty()) in_parts.insert(key.product);
  }
  std::erase_if(keys, [&](const ProductKey& key) {
    return key.part.empty() &&
           (product_info(key.product).has_splits ? !in_parts.empty()
                                                 : in_parts.contains(key.product));
  });
}

}  // namespace spinlens::storage
