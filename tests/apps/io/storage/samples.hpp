#pragma once

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>
#include <string>

#include "storage/realization.hpp"
#include "support/scratch.hpp"

namespace spinlens::storage::samples {

inline constexpr std::array kFormats{FileFormat::hdf5, FileFormat::fits};

inline std::string bytes_of(const std::filesystem::path& file) {
  std::ostringstream bytes;
  bytes << std::ifstream(file, std::ios::binary).rdbuf();
  return bytes.str();
}

/// The bytes of every file, hidden ones included, by name.
inline std::map<std::string, std::string> contents_of(const std::filesystem::path& directory) {
  std::map<std::string, std::string> contents;
  for (const auto& entry : std::filesystem::directory_iterator(directory)) {
    contents[entry.path().filename()] = bytes_of(entry.path());
  }
  return contents;
}

/// A record whose config names its products, among text that no FITS card could hold.
inline Record sample_record(const Geometry& grid, Precision precision = Precision::float64) {
  return {7,
          "0123456789abcdef0123456789abcdef",
          precision,
          grid,
          [](const ProductSet& products) {
            std::string text = "# \xce\xbcK, 'quotes', \"more\"\t&\nEND\nproducts:";
            for (const Product product : products) (text += " ") += product_info(product).name;
            return text + "\n";
          },
          {},
          {"CONFIG", "g.1"}};
}

inline std::vector<std::int64_t> sample_shape(Product product, const Geometry& grid, int lmax) {
  return product_shape(
      product, {.lmax = lmax, .lmax_buffer = 1, .model = {.tracers = {{}, {}}}, .grid = grid});
}

/// The i-th real number of a product. It uses every bit, and is the same on every machine.
inline double sample_value(Product product, std::size_t i) {
  return (static_cast<double>(i % 1009) - 500) / 7 + static_cast<double>(i) * 1e-3 +
         static_cast<int>(product);
}

inline std::span<double> reals_in(Array& array) {
  if (array.complex.empty()) return array.real;
  return {reinterpret_cast<double*>(array.complex.data()), 2 * array.complex.size()};
}

inline Realization sample_realization(const ProductSet& products, const Geometry& grid,
                                      int lmax = 4) {
  Realization realization;
  for (const Product product : products) {
    Array& array = realization[product];
    array.shape = sample_shape(product, grid, lmax);
    std::size_t size = 1;
    for (const std::int64_t extent : array.shape) size *= extent;
    if (product_info(product).kind == ProductKind::alm) {
      array.complex.reset(size);
    } else {
      array.real.reset(size);
    }
    const std::span<double> reals = reals_in(array);
    for (std::size_t i = 0; i < reals.size(); ++i) reals[i] = sample_value(product, i);
  }
  return realization;
}

inline ProductSet every_product() {
  ProductSet products;
  for (const ProductInfo& info : all_products()) products.insert(info.product);
  return products;
}

/// Whether a stored product reads as the sample, to the last bit of its precision.
inline bool reads_as_sample(const Location& location, Product product, const Geometry& grid,
                            int lmax, Precision precision) {
  const bool single =
      precision == Precision::float32 && product_info(product).kind != ProductKind::spectrum;
  Array array = read_product(location, product);
  if (array.shape != sample_shape(product, grid, lmax)) {
    return false;
  }
  const std::span<const double> reals = reals_in(array);
  for (std::size_t i = 0; i < reals.size(); ++i) {
    const double value = sample_value(product, i);
    if (reals[i] != (single ? static_cast<float>(value) : value)) return false;
  }
  return !reals.empty();
}

}  // namespace spinlens::storage::samples
