#pragma once

#include <optional>
#include <string>
#include <string_view>

#include <spinlens/lensing/products.hpp>

#include "config/fits_file.hpp"
#include "file_diagnostics.hpp"

// What the readers of a_lm and of maps share.

namespace spinlens::inputs {

/// FITS's names and keywords compare without regard to case or surrounding blanks.
std::string folded(std::string_view text);

/// Warns where spinlens wrote the file, as another product than `expected`.
void check_product(const config::FitsFile& file, std::optional<Product> expected,
                   FileDiagnostics& diagnostics);

/// Data that fail their DATASUM are an error in our own files. In others they get a warning,
/// since some programs change the data and leave the old sum.
void check_datasum(const config::FitsFile& file, int hdu, FileDiagnostics& diagnostics);

}  // namespace spinlens::inputs
