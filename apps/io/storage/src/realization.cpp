#include "storage/realization.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <memory>
#include <system_error>
#include <utility>

#include "fits/writer.hpp"
#include "hdf5/writer.hpp"
#include "named_files.hpp"
#include "raw_file.hpp"

namespace spinlens::storage {
namespace {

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

}  // namespace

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
    const ProductInfo& info = product_info(product);
    int lmax = info.reaches_band_limit ? config.band_limit() : config.lmax;
    if (info.reaches_lmax_phi) lmax = config.reconstruction.last_estimate(config.lmax);
    const ProductLayout layout =
        make_layout(product, config.output.precision, config.make_grid(), lmax);
    bytes += is_hdf5 ? hdf5::estimate_bytes(layout) : fits::estimate_bytes(layout);
  }
  return bytes;
}

}  // namespace spinlens::storage
