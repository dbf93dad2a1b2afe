#pragma once

#include <filesystem>

#include <spinlens/lensing/settings.hpp>

namespace spinlens::inputs {

/// T, Q and U from a FITS file that has the pixels and the frame of the settings' grid, in uK and
/// with HEALPix's sign of U. A pixel for which the file has no value is NaN. Throws
/// std::invalid_argument, with the file and the cause.
Buffer<double> read_survey_data(const std::filesystem::path& path, const Settings& settings,
                                const Execution& execution);

}  // namespace spinlens::inputs
