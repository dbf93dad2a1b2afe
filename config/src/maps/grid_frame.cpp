#include <fmt/format.h>

#include <algorithm>
#include <set>

#include <spinlens/lensing/lens.hpp>

#include "maps/input_map.hpp"
#include "sources.hpp"

namespace spinlens::config {
namespace {

// A frame's name stands for the solar system's direction in it, which is all that a resolved config
// keeps.
std::optional<Frame> frame_of_boost(const Config& config) {
  const auto* solar =
      std::ranges::find(kSolarDirections, config.boost.direction.value_or(std::array{0.0, 0.0}),
                        &SolarDirection::degrees);
  if (solar == kSolarDirections.end()) return std::nullopt;
  return static_cast<Frame>(std::ranges::find(kFrameNames, solar->frame) - kFrameNames.begin());
}

}  // namespace

std::optional<Frame> grid_frame(const Config& config, Diagnostics& diagnostics) {
  std::optional<Frame> frame = frame_of_boost(config);
  if (const std::optional<Frame> set = config.grid.frame) {
    if (!frame || frame == set) return set;
    throw Error(config.where("boost.direction"),
                fmt::format("is {0}, but grid.frame is {1}. Set it to {1}", frame_name(*frame),
                            frame_name(*set)));
  }
  std::string source = "boost.direction";
  std::set<std::filesystem::path> asked;
  const auto ask = [&](const Config& holder, std::string_view key,
                       const std::filesystem::path& path) {
    if (path.empty() || !asked.insert(path).second) return;
    const auto stated = for_key(holder, key, [&] { return stated_frame(holder, path); });
    if (!stated || stated == frame) return;
    if (frame) {
      throw Error(holder.where(key),
                  fmt::format("{} is {}, but {} is {}. Set grid.frame to the frame that you want, "
                              "and the maps of any other are rotated into it",
                              path.string(), frame_name(*stated), source, frame_name(*frame)));
    }
    frame = stated;
    source = path.string();
  };
  for (const std::filesystem::path& path : config.grid.mask) ask(config, "grid.mask", path);
  for (const auto& path : config.filtering_mask) ask(config, "reconstruction.mask", path);
  for (const Config& own : config.observers()) {
    ask(own, "instrument.depth_map", own.instrument.depth_map);
    ask(own, "instrument.hits_map", own.instrument.hits_map);
  }
  if (frame) {
    diagnostics.notes.push_back(
        fmt::format("the maps are {}, as {} is", frame_name(*frame), source));
    return frame;
  }
  const bool has_wcs = config.grid.type != GridType::healpix && !config.geometry;
  return has_wcs ? std::optional(Frame::equatorial) : std::nullopt;
}

}  // namespace spinlens::config
