#pragma once

#include <string>
#include <string_view>

#include <spinlens/lensing/products.hpp>

#include "formats/fits_file.hpp"

// What the readers of a_lm and of maps share. Failures throw std::invalid_argument.

namespace spinlens::inputs {

/// FITS's names and keywords compare without regard to case or surrounding blanks.
std::string folded(std::string_view text);

/// Throws where spinlens wrote the file, as none of these products.
void require_product(const config::FitsFile& file, const ProductSet& products);

/// Throws if a potential or a convergence states the unit of a CMB.
void require_no_brightness(const std::string& name, std::string_view unit);

}  // namespace spinlens::inputs
