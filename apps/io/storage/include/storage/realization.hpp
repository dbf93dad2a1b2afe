#pragma once

#include <cstdint>
#include <functional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/products.hpp>

#include "config/config.hpp"
#include "storage/names.hpp"
#include "storage/product_layout.hpp"

/// Realizations on disk, as HDF5 or FITS. Any number of threads may call these at once.
namespace spinlens::storage {

/// Version 2 added patches, masks, parts and tracers, and version 3 added frames.
inline constexpr int kFormatVersion = 3;

using config::DamagedFile;

inline void throw_if_cancelled(const Execution& execution) {
  if (execution.cancelled && execution.cancelled()) throw Cancelled();
}

/// What is stored beside the arrays.
struct Record {
  std::int64_t index = 0;
  std::string digest;
  Precision precision = Precision::float64;
  Geometry grid;
  /// The config that makes these products of this one realization. A file gets the one for the
  /// products that it holds, so that its bytes do not depend on the order of asking.
  std::function<std::string(const ProductSet&)> config;
  /// Each split of each channel. The observed products come in parts if theirs have names.
  std::vector<Observation> observations;
  /// The names of tracer_alm's fields.
  std::vector<std::string> tracers;
  std::optional<Frame> frame;
};

/// The record of one of a campaign's realizations. The settings must outlive it.
Record make_record(const config::Config& config, const Settings& settings, std::int64_t index,
                   std::string digest);

/// What is to be stored.
struct Contents {
  /// Makes a part when the writer comes to it. The array must last until the next call.
  using PartMaker = std::function<const Array&(const ProductKey&)>;

  Contents(const Realization& arrays, ProductSet others = {}, PartMaker maker = {})
      : whole(&arrays), in_parts(std::move(others)), make_part(std::move(maker)) {}

  const Realization* whole;
  /// The products that have a part for each of their observations in the record.
  ProductSet in_parts;
  PartMaker make_part;
};

/// Files that had to give up their name, and may hold something of a user's. Each is now NAME.kept.
using KeptFiles = std::vector<std::filesystem::path>;

/// Stores a realization in the place of whatever is there, though intact FITS files stay if they
/// have its digest. The directory must exist. What a user has added to the old file stays in the
/// new one if both hold the same sky and it can be carried over. Otherwise the old file is kept,
/// unless it is proven to be wholly spinlens's, and has this digest or `overwrite` is given.
/// Throws std::system_error, with the file and the cause, Cancelled, or std::invalid_argument for
/// values that the precision cannot hold. None leaves a partial file. Of the execution, only
/// `cancelled` is used.
KeptFiles write(const Location& location, const Record& record, const Contents& contents,
                const Execution& execution = {}, bool overwrite = false);

/// The same, but keeps every stored product. Unless a user has added to the file, the result has
/// the bytes that writing all at once would give. Throws DamagedFile, and changes nothing, if the
/// products to keep prove damaged or have another digest: make them all again and write().
KeptFiles add(const Location& location, const Record& record, const Contents& contents,
              const Execution& execution = {});

/// Removes the files that write() with `overwrite` would replace, and keeps the others as it does.
KeptFiles remove(const Location& location, const Execution& execution = {});

enum class State { missing, damaged, intact };

/// What a file says of its realization.
struct Stamp {
  /// Of the spinlens that wrote it.
  std::string version;
  std::int64_t index = 0;
  std::string digest;
};

struct Inspection : Stamp {
  /// Intact says nothing of which products are there: compare `products` with those wanted.
  State state = State::missing;
  /// If damaged: "<file>: <cause>".
  std::string damage;
  /// If damaged, those that could still be told. One that lacks a part does not count.
  ProductSet products;
  /// Every product and part that was found.
  std::set<ProductKey> keys;
};

enum class Depth {
  structure,  ///< Headers and sizes, at a cost that does not grow with the arrays
  checksums,  ///< Every byte too
};

/// FITS files of one realization whose digests differ count as damaged.
/// So that nobody takes a good file for one to replace, this throws std::system_error for a file
/// that may not be opened, and std::invalid_argument for one of a later format_version, one that
/// is open for writing, and one that this HDF5 or this system fails to read.
Inspection inspect(const Location& location, Depth depth = Depth::structure,
                   const Execution& execution = {});

/// The readers check the checksums of what they read. They throw DamagedFile, or
/// std::invalid_argument for a file or product that is not there.

/// In double precision, whatever was stored.
Array read_product(const Location& location, const ProductKey& key);
/// From the headers alone.
ProductLayout read_layout(const Location& location, const ProductKey& key);
/// The grid of a map, with its mask.
Geometry read_grid(const Location& location, const ProductKey& key);
/// The YAML. With FITS it is the first file's, whose `products` names that file's product alone.
std::string read_config(const Location& location);
/// The config that this YAML gives.
config::Config stored_config(const Location& location);

/// The bytes on disk of one realization with these products and their companions.
std::int64_t estimate_disk(const config::Config& config, const Settings& settings,
                           const ProductSet& products);

/// The memory that a call of write(), add() or inspect() takes at most, in bytes.
inline constexpr std::size_t kWorkingMemory = std::size_t{8} << 20;

}  // namespace spinlens::storage
