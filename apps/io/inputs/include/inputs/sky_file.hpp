#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/geometry.hpp>
#include <spinlens/lensing/products.hpp>

/// Full skies that any program has written to FITS files: HEALPix maps, CAR maps or healpy's a_lm.
namespace spinlens::inputs {

/// What a file holds, without its values.
struct SkyLayout {
  /// Absent for a_lm.
  std::optional<Geometry> grid;
  /// Such as "HEALPix maps of nside 512".
  std::string description;
  /// 3 for a polarized CMB, else 1.
  int fields = 0;
  /// The highest l that the file holds, or that its grid can be analysed to.
  int lmax = 0;
  /// What the file says, if anything.
  std::string unit;
  std::optional<Frame> frame;
  /// What is assumed about it.
  std::vector<std::string> notes;
};

enum class SkyContent { cmb, potential };

/// Both throw std::invalid_argument, with the file and the cause.
SkyLayout read_sky_layout(const std::filesystem::path& path, SkyContent content);

/// The coefficients of each field up to `lmax`, in the file's unit and HEALPix's convention of
/// polarization. The file must have the layout's description, fields, unit and frame.
std::vector<Alm> read_sky(const std::filesystem::path& path, SkyContent content,
                          const SkyLayout& layout, int lmax, const Execution& execution);

/// The same analysis, of maps on the layout's grid. maps: (field, pixel)
std::vector<Alm> analyse_sky(std::span<const double> maps, const SkyLayout& layout, int lmax,
                             const Execution& execution);

}  // namespace spinlens::inputs
