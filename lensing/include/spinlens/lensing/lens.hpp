#pragma once

#include <array>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include <spinlens/core/device.hpp>
#include <spinlens/core/execution.hpp>
#include <spinlens/core/geometry.hpp>
#include <spinlens/core/precision.hpp>
#include <spinlens/core/view.hpp>

namespace spinlens {

enum class Method {
  interpolation,  ///< Interpolates the field at the deflected positions, to within epsilon
  gradient,       ///< Expands to first order in the deflection
  direct,         ///< Sums every harmonic at every pixel, which is exact but very slow
  none,           ///< Leaves the sky unlensed
};

inline constexpr double kMinEpsilon = 1e-12;
inline constexpr double kMaxEpsilon = 1e-3;
inline constexpr double kMinAlmEpsilon = 1e-9;
inline constexpr double kMaxAlmEpsilon = 1e-2;
inline constexpr double kMaxBeta = 0.1;
inline constexpr double kMinGhz = 0.01;
inline constexpr double kMaxGhz = 1000;

/// The observer's motion relative to the CMB, which aberrates the sky and modulates it.
struct Boost {
  /// The observer's speed, as a fraction of the speed of light.
  double beta = 0;
  /// The longitude and the latitude that the observer moves towards, in degrees.
  std::array<double, 2> direction{};
  /// The observing frequency, which sets the strength of the Doppler modulation. If absent, the
  /// maps are modulated as thermodynamic temperature.
  std::optional<double> frequency_ghz;
};

/// The solar system's speed relative to the CMB, and its direction in each frame.
inline constexpr double kSolarBeta = 0.001235;
struct SolarDirection {
  std::string_view frame;
  std::array<double, 2> degrees;
};
inline constexpr std::array kSolarDirections{SolarDirection{"equatorial", {167.919, -6.936}},
                                             SolarDirection{"galactic", {263.986, 48.247}},
                                             SolarDirection{"ecliptic", {171.640, -11.154}}};

/// Throws std::invalid_argument for a speed, a direction or a frequency out of range.
void check_boost(const Boost& boost);

struct LensOptions {
  Method method = Method::interpolation;
  /// The bound on each field's rms error, relative to its full-sky rms.
  double epsilon = 1e-7;
  /// The bound on the aliasing in lensed coefficients, relative to the rms of T and of E + iB.
  double alm_epsilon = 1e-3;
  /// A uniform rotation of polarization, beside any that Sky::modulations holds.
  double birefringence_degrees = 0;
  /// The boost is applied last, after lensing and the modulations.
  Boost boost;
  /// With float32, `epsilon` must be at least kMinSingleEpsilon.
  Precision precision = Precision::float64;
  /// The GPU has every method but `direct`. It reads the arguments of `lens` in place, and writes
  /// its maps there, if they lie in its memory.
  Device device = Device::cpu;
};

/// An unlensed CMB, and the fields that distort it on its way to the observer. Their band limits
/// may differ, and any field may be empty.
struct Sky {
  Teb<AlmIn> cmb;
  AlmIn phi;
  AlmIn curl;
  /// Fields that change the lensed sky pixel by pixel, by their names in modulations.hpp.
  std::map<std::string, AlmIn> modulations;
};

/// Writes the lensed sky at the grid's pixel centres.
/// maps: (3, pixel) for T, Q and U, or (1, pixel) for T alone.
/// Throws std::invalid_argument if a size or an option is invalid, or a coefficient is not finite.
void lens(const Sky& sky, const Geometry& grid, std::span<double> maps,
          const LensOptions& options = {}, const Execution& execution = {});

/// Writes the lensed sky in the same way, into rows that may lie apart or hold floats.
void lens(const Sky& sky, const Geometry& grid, MapsOut maps, const LensOptions& options = {},
          const Execution& execution = {});

/// Writes the coefficients of the lensed sky. It chooses a grid that keeps their aliasing within
/// alm_epsilon. The three outputs must have the same band limit. Leave e and b empty for T alone.
void lens_alm(const Sky& sky, const Teb<AlmOut>& lensed, const LensOptions& options = {},
              const Execution& execution = {});

/// The inverse of lens_alm. `sky` holds the lensed CMB and the potentials that lensed it. It also
/// throws if rays cross, if the method is not interpolation, or if there is a modulation, a
/// rotation or a boost.
void delens_alm(const Sky& sky, const Teb<AlmOut>& unlensed, const LensOptions& options = {},
                const Execution& execution = {});

}  // namespace spinlens
