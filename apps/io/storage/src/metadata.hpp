#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include <spinlens/core/mask.hpp>

#include "storage/product_layout.hpp"
#include "storage/realization.hpp"

// What both formats say about a file and its products, under HDF5's names for the attributes.

namespace spinlens::storage {

using Value = decltype(Card::value);

/// Finds an attribute by its name.
using Lookup = std::function<std::optional<Value>(const std::string& name)>;

std::vector<Card> stamp_attributes(const Record& record);
/// Throws DamagedFile, or std::invalid_argument for a later format_version.
Stamp parse_stamp(const std::filesystem::path& file, const Lookup& lookup);

/// `lmax` is ignored for a map. Spectra are always float64.
ProductLayout make_layout(const ProductKey& key, const Record& record, int lmax = -1);
/// Throws std::logic_error if the array is not what the product and the grid call for.
ProductLayout layout_of(const ProductKey& key, const Array& array, const Record& record);

/// The grid or the band limit, named as in a config, and which part it is.
std::vector<Card> layout_attributes(const ProductLayout& layout);
/// Leaves out the precision and the names of tracers. Throws DamagedFile.
ProductLayout parse_layout(const std::filesystem::path& file, Product product,
                           const Lookup& lookup);

/// An array's numbers, with real and imaginary parts in turn.
using Reals = std::variant<std::span<const double>, std::span<const float>>;
Reals reals_of(const Array& array);

}  // namespace spinlens::storage
