#include "storage/realization.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <list>
#include <memory>
#include <system_error>
#include <utility>

#include "fits/reader.hpp"
#include "fits/writer.hpp"
#include "hdf5/reader.hpp"
#include "hdf5/writer.hpp"
#include "raw_file.hpp"
#include "storage/atomic_file.hpp"

namespace spinlens::storage {
namespace {

// A file, and the product that its name promises.
struct NamedFile {
  std::filesystem::path path;
  std::optional<Product> product;
};

std::vector<NamedFile> existing_files(const Location& location) {
  std::vector<NamedFile> files;
  if (location.format() == FileFormat::fits && location.index()) {
    for (const ProductInfo& info : all_products()) {
      files.push_back({location.file(info.product), info.product});
    }
  } else {
    files.push_back({location.name(), std::nullopt});
  }
  std::erase_if(files, [](const NamedFile& file) { return !std::filesystem::exists(file.path); });
  return files;
}

std::unique_ptr<StoredFile> open_stored(const std::filesystem::path& path, FileFormat format) {
  if (format == FileFormat::hdf5) return std::make_unique<hdf5::Reader>(path);
  return std::make_unique<fits::Reader>(path);
}

// Opens a file, and holds it against its name.
std::unique_ptr<StoredFile> open_named(const Location& location, const NamedFile& named) {
  auto file = open_stored(named.path, location.format());
  if (file->stamp().index != location.index().value_or(file->stamp().index)) {
    throw_damaged(named.path, fmt::format("holds realization {}", file->stamp().index));
  }
  if (named.product && !file->layouts().contains(*named.product)) {
    throw_damaged(named.path, fmt::format("holds {}", file->layouts().begin()->second.info().name));
  }
  return file;
}

// The file that holds a product, for a reader.
std::unique_ptr<StoredFile> open_holding(const Location& location, Product product) {
  const std::filesystem::path path = location.file(product);
  require_readable(path);
  auto file = open_stored(path, location.format());
  if (!file->layouts().contains(product)) {
    std::string held;
    for (const auto& [other, layout] : file->layouts()) {
      held += fmt::format("{}{}", held.empty() ? "" : ", ", layout.info().name);
    }
    throw std::invalid_argument(
        fmt::format("{}: holds no {}, only {}", path.string(), product_info(product).name, held));
  }
  return file;
}

void require_same_sky(const std::filesystem::path& path, const Stamp& stamp, const Record& record) {
  if (stamp.index != record.index || stamp.digest != record.digest) {
    throw_damaged(path, "has another index or config digest than the products to add");
  }
}

void write_hdf5(const Location& location, const Record& record, const Realization& realization,
                const hdf5::Reader* kept, const Execution& execution) {
  AtomicFile file(location.name());
  hdf5::write_file(file, record, realization, kept, execution);
  file.commit();
}

// The FITS files that must not stay beside the new ones: those of another config, and damaged
// ones that will not be replaced.
std::vector<std::filesystem::path> stale_fits(const Location& location, const Record& record,
                                              const Realization& realization,
                                              const Execution& execution) {
  std::vector<std::filesystem::path> stale;
  for (const NamedFile& named : existing_files(location)) {
    try {
      const auto file = open_named(location, named);
      require_same_sky(named.path, file->stamp(), record);
      if (!realization.contains(file->layouts().begin()->first)) file->verify(execution);
    } catch (const DamagedFile&) {
      stale.push_back(named.path);
    }
  }
  return stale;
}

// All files are complete before any old one goes, and the stale ones go before any new one comes.
// So a full disk costs nothing that was there, and a kill never leaves two digests.
void write_fits(const Location& location, const Record& record, const Realization& realization,
                const std::vector<std::filesystem::path>& stale, const Execution& execution) {
  std::list<AtomicFile> files;
  for (const auto& [product, array] : realization) {
    fits::write_file(files.emplace_back(location.file(product)), record, product, array, execution);
  }
  for (const auto& path : stale) std::filesystem::remove(path);
  for (AtomicFile& file : files) file.commit();
}

}  // namespace

void write(const Location& location, const Record& record, const Realization& realization,
           const Execution& execution) {
  if (location.format() == FileFormat::hdf5) {
    write_hdf5(location, record, realization, nullptr, execution);
  } else {
    write_fits(location, record, realization, stale_fits(location, record, realization, execution),
               execution);
  }
}

void add(const Location& location, const Record& record, const Realization& realization,
         const Execution& execution) {
  const std::vector<NamedFile> files = existing_files(location);
  if (files.empty()) throw_damaged(location.name(), "has gone");
  if (location.format() == FileFormat::hdf5) {
    const hdf5::Reader kept(files.front().path);
    require_same_sky(files.front().path, kept.stamp(), record);
    write_hdf5(location, record, realization, &kept, execution);
    return;
  }
  for (const NamedFile& named : files) {
    if (named.product && realization.contains(*named.product)) continue;
    require_same_sky(named.path, open_named(location, named)->stamp(), record);
  }
  write_fits(location, record, realization, {}, execution);
}

Inspection inspect(const Location& location, Depth depth, const Execution& execution) {
  Inspection found;
  for (const NamedFile& named : existing_files(location)) {
    try {
      const auto file = open_named(location, named);
      for (const auto& entry : file->layouts()) found.products.insert(entry.first);
      if (depth == Depth::checksums) file->verify(execution);
      if (found.state == State::missing) {
        found.state = State::intact;
        found.index = file->stamp().index;
        found.digest = file->stamp().digest;
        found.version = file->stamp().version;
      } else if (found.state == State::intact && file->stamp().digest != found.digest) {
        throw_damaged(named.path, "has another config digest than the products beside it");
      }
    } catch (const DamagedFile& damage) {
      if (named.product) found.products.insert(*named.product);
      if (found.state != State::damaged) found.damage = damage.what();
      found.state = State::damaged;
    } catch (const std::system_error& error) {
      // Another run may remove a stale file between our look and our opening it.
      if (error.code() != std::errc::no_such_file_or_directory) throw;
    }
  }
  return found;
}

ProductLayout read_layout(const Location& location, Product product) {
  return open_holding(location, product)->layouts().at(product);
}

Array read_product(const Location& location, Product product) {
  const auto file = open_holding(location, product);
  const ProductLayout& layout = file->layouts().at(product);
  const auto count = static_cast<std::size_t>(layout.real_count());
  Array array{layout.shape()};
  if (layout.info().kind == ProductKind::alm) {
    array.complex.reset(count / 2);
    file->read(layout, {reinterpret_cast<double*>(array.complex.data()), count});
  } else {
    array.real.reset(count);
    file->read(layout, array.real);
  }
  return array;
}

Grid read_grid(const Location& location, Product product) {
  const std::optional<Grid> grid = read_layout(location, product).grid;
  if (!grid) throw std::invalid_argument(fmt::format("{} is no map", product_info(product).name));
  return *grid;
}

std::string read_config(const Location& location) {
  const std::vector<NamedFile> files = existing_files(location);
  if (files.empty()) throw std::invalid_argument(location.name() + ": does not exist");
  require_readable(files.front().path);
  return open_stored(files.front().path, location.format())->config();
}

std::int64_t estimate_disk(const config::Config& config, const ProductSet& products) {
  const bool is_hdf5 = config.output.format == FileFormat::hdf5;
  std::int64_t bytes = is_hdf5 ? hdf5::kFileOverhead : 0;
  for (const Product product : with_companions(products)) {
    const bool reaches_l =
        product_info(product).kind == ProductKind::alm && product != Product::lensed_alm;
    const ProductLayout layout = make_layout(product, config.output.precision, config.make_grid(),
                                             reaches_l ? config.band_limit() : config.lmax);
    bytes += is_hdf5 ? hdf5::estimate_bytes(layout) : fits::estimate_bytes(layout);
  }
  return bytes;
}

}  // namespace spinlens::storage
