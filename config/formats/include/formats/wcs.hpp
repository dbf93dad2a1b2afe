#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>

#include <spinlens/core/geometry.hpp>

/// What the cards of a header say about where a map lies, whether they come from a file or with an
/// array. Failures throw std::invalid_argument, in words that go on from the map's name.
namespace spinlens::config {

using Keywords = std::function<std::optional<decltype(Card::value)>(const std::string& key)>;

/// The cards must outlive the result.
Keywords keywords_of(std::span<const Card> cards);

/// The pixels of an image, whose last two axes are its rows and columns. Absent if there is no WCS.
/// Throws for any WCS but a plate carree whose rows are rings.
std::optional<PlateCarree> wcs_pixels(const Keywords& keywords,
                                      std::span<const std::int64_t> shape);

/// The frame that the axes of a WCS or COORDSYS name. Throws for any but the three, and if they
/// contradict each other.
std::optional<Frame> stated_frame(const Keywords& keywords);

}  // namespace spinlens::config
