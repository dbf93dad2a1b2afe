#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "config/config.hpp"
#include "formats/diagnostics.hpp"
#include "formats/fits_map.hpp"

namespace spinlens::config {

/// A mask, a depth map or a hits map, from a FITS file or from the array that stands for one.
/// Failures throw std::invalid_argument.
class InputMap {
 public:
  /// An array that does not say where its pixels lie is on `grid` if it has a map's shape there,
  /// and otherwise on the HEALPix grid of its size.
  InputMap(const Config& config, const std::filesystem::path& path, const Geometry& grid);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const MapLayout& layout() const { return layout_; }
  /// The bytes that a gzipped file takes while this lasts.
  [[nodiscard]] std::size_t memory() const { return file_ ? file_->file().memory() : 0; }
  [[nodiscard]] int find_field(const std::string& choice, std::string_view key) const;

  /// Calls take(place in a map on the grid, value) for each of the grid's pixels that this covers,
  /// with the value of the pixel that holds its centre. The grid lies in `frame`. With `per_area`,
  /// the value is scaled from that pixel's area to the area of the grid's own.
  void sample(int field, std::optional<Frame> frame, bool per_area, const PixelVisitor& take,
              Diagnostics& diagnostics) const;

 private:
  void describe_array();
  void scan(int field, const PixelVisitor& visit) const;
  void resample(int field, const std::optional<FrameRotation>& rotation, bool per_area,
                const PixelVisitor& take) const;

  std::string name_;
  const Geometry& grid_;
  const GivenArray* array_;
  std::optional<FitsMap> file_;
  MapLayout layout_;
};

/// The frame that a key's file or array states, from its header alone.
std::optional<Frame> stated_frame(const Config& config, const std::filesystem::path& path);

}  // namespace spinlens::config
