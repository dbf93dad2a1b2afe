#include "storage/realization.hpp"

#include <fmt/format.h>

#include <memory>
#include <system_error>
#include <utility>

#include "config/load.hpp"
#include "config/write.hpp"
#include "fits/format.hpp"
#include "hdf5/writer.hpp"
#include "raw_file.hpp"

namespace spinlens::storage {
namespace {

// The file that holds a product or a part, for a reader.
std::unique_ptr<StoredFile> open_holding(const Location& location, const ProductKey& key) {
  const std::filesystem::path path = location.file(key);
  require_readable(path);
  auto file = open_stored(path, location.format());
  if (!file->layouts().contains(key)) {
    std::string held;
    for (const auto& entry : file->layouts()) {
      held += fmt::format("{}{}", held.empty() ? "" : ", ", entry.first.name());
    }
    throw std::invalid_argument(
        fmt::format("{}: holds no {}, only {}", path.string(), key.name(), held));
  }
  return file;
}

std::shared_ptr<const Mask> stored_mask(const std::filesystem::path& path, const StoredFile& file,
                                        const ProductLayout& layout, std::int64_t full_sky) {
  std::vector<bool> kept(full_sky);
  std::int64_t last = -1;
  file.read_pixels(layout, [&](std::span<const std::int64_t> pixels) {
    for (const std::int64_t pixel : pixels) {
      if (pixel <= std::exchange(last, pixel) || pixel >= full_sky) {
        throw_damaged(path, fmt::format("{} has pixels that do not rise, or lie outside its grid",
                                        layout.key().name()));
      }
      kept[pixel] = true;
    }
  });
  return std::make_shared<const Mask>(kept);
}

}  // namespace

Record make_record(const config::Config& config, const Settings& settings, std::int64_t index,
                   std::string digest) {
  std::vector<std::string> tracers;
  tracers.reserve(settings.model.tracers.size());
  for (const Tracer& tracer : settings.model.tracers) tracers.push_back(tracer.name);
  return {index,
          std::move(digest),
          config.output.precision,
          settings.grid,
          [config, index](ProductSet products) {
            // These two go without saying beside lensed_cl.
            if (products.contains(Product::lensed_cl)) {
              products.erase(Product::unlensed_cl);
              products.erase(Product::phi_cl);
            }
            if (products.contains(Product::phi_estimate_cl)) products.erase(Product::phi_cl);
            config::Config own = config;
            own.output.products = std::move(products);
            return config::realization_yaml(own, index);
          },
          observations_of(settings),
          std::move(tracers),
          settings.frame};
}

Inspection inspect(const Location& location, Depth depth, const Execution& execution) {
  Inspection found;
  std::map<Product, std::int64_t> parts_found;
  for (const NamedFile& named : existing_files(location)) {
    try {
      const auto file = open_named(location, named);
      for (const auto& [key, layout] : file->layouts()) {
        found.keys.insert(key);
        if (++parts_found[key.product] >= layout.part_count) found.products.insert(key.product);
      }
      if (depth == Depth::checksums) file->verify(execution);
      if (found.state == State::missing) {
        found.state = State::intact;
        static_cast<Stamp&>(found) = file->stamp();
      } else if (found.state == State::intact && file->stamp().digest != found.digest) {
        throw_damaged(named.path, "has another config digest than the products beside it");
      }
    } catch (const DamagedFile& damage) {
      if (named.key) found.products.insert(named.key->product);
      if (found.state != State::damaged) found.damage = damage.what();
      found.state = State::damaged;
    } catch (const std::system_error& error) {
      // Another run may remove a stale file between our look and our opening it.
      if (error.code() != std::errc::no_such_file_or_directory) throw;
    }
  }
  return found;
}

ProductLayout read_layout(const Location& location, const ProductKey& key) {
  return open_holding(location, key)->layouts().at(key);
}

Array read_product(const Location& location, const ProductKey& key) {
  const auto file = open_holding(location, key);
  const ProductLayout& layout = file->layouts().at(key);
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

Geometry read_grid(const Location& location, const ProductKey& key) {
  const auto file = open_holding(location, key);
  const ProductLayout& layout = file->layouts().at(key);
  if (!layout.grid) throw std::invalid_argument(fmt::format("{} is no map", key.name()));
  if (!layout.kept_pixels) return *layout.grid;
  Healpix masked = *layout.grid->as<Healpix>();
  masked.mask = stored_mask(location.file(key), *file, layout, layout.grid->pixel_count());
  return masked;
}

std::string read_config(const Location& location) {
  const std::vector<NamedFile> files = existing_files(location);
  if (files.empty()) throw std::invalid_argument(location.name() + ": does not exist");
  require_readable(files.front().path);
  return open_stored(files.front().path, location.format())->config();
}

config::Config stored_config(const Location& location) {
  return config::load_text({.yaml = read_config(location), .name = location.name()}).base;
}

std::int64_t estimate_disk(const config::Config& config, const Settings& settings,
                           const ProductSet& products) {
  const bool is_hdf5 = config.output.format == FileFormat::hdf5;
  const Record record = make_record(config, settings, 0, "");
  const auto config_bytes = std::ssize(record.config(products));
  std::int64_t bytes = is_hdf5 ? hdf5::kFileOverhead + config_bytes : 0;
  std::int64_t listed_pixels = 0;
  const Settings limits{.lmax = config.lmax,
                        .lmax_buffer = config.lmax_buffer,
                        .reconstruction = config.reconstruction,
                        .filtering = config.filtering};
  for (const Product product : with_companions(products)) {
    const ProductInfo& info = product_info(product);
    const ProductLayout layout = make_layout(product, record, product_lmax(product, limits));
    bytes += (info.is_observed ? std::ssize(observations_of(product, record.observations)) : 1) *
             (is_hdf5 ? hdf5::estimate_bytes(layout) : fits::estimate_bytes(layout, config_bytes));
    listed_pixels = layout.kept_pixels.value_or(listed_pixels);
  }
  return bytes + (is_hdf5 ? hdf5::estimate_pixel_bytes(listed_pixels) : 0);
}

}  // namespace spinlens::storage
