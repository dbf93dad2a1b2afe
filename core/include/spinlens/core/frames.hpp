#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string_view>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/execution.hpp>

namespace spinlens {

/// The celestial frames of J2000, as healpy defines them.
enum class Frame { equatorial, galactic, ecliptic };
inline constexpr std::array<std::string_view, 3> kFrameNames{"equatorial", "galactic", "ecliptic"};

constexpr std::string_view frame_name(Frame frame) {
  return kFrameNames[static_cast<std::size_t>(frame)];
}

/// Turns the coordinates that a direction has in one frame into those that it has in another.
class FrameRotation {
 public:
  FrameRotation(Frame source, Frame target);

  /// Takes and returns a colatitude and a longitude, in radians.
  [[nodiscard]] std::array<double, 2> operator()(double theta, double phi) const;

 private:
  std::array<std::array<double, 3>, 3> matrix_{};
};

/// Turns the coefficients of fields in the frame `source` into those in `target`, in place. T, E
/// and B are each one such field, and so is a potential. The fields must have one band limit, or be
/// empty. `epsilon` bounds the relative rms error of each, and must lie in [1e-12, 1e-3].
/// Throws std::invalid_argument otherwise, or for a coefficient that is not finite.
void rotate_alm(std::span<const AlmRef> fields, Frame source, Frame target, double epsilon = 1e-10,
                const Execution& execution = {});

/// The peak memory of rotate_alm in bytes, without the fields.
std::size_t rotation_memory(int lmax);

}  // namespace spinlens
