#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include <spinlens/core/alm.hpp>
#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/spectra.hpp>

// Emission that joins the lensed sky before the beam.
namespace spinlens {

struct Settings;

/// How a foreground's brightness depends on frequency.
enum class Law {
  cmb,        ///< The same thermodynamic temperature in every channel
  tsz,        ///< The thermal Sunyaev-Zeldovich effect of Compton's y, without relativistic terms
  dust,       ///< A Rayleigh-Jeans temperature that goes as nu^(beta + 1) / (exp(h nu / k T) - 1)
  power_law,  ///< One that goes as nu^beta
};
inline constexpr std::array<std::string_view, 4> kLawNames{"cmb", "tsz", "dust", "power_law"};

struct FrequencyLaw {
  Law kind = Law::cmb;
  /// For dust and a power law, the frequency at which the field is given, in uK_CMB.
  double reference_ghz = 0;
  double beta = 0;
  /// For dust.
  double temperature_k = 0;

  /// The uK_CMB that one unit of the field gives at a frequency.
  [[nodiscard]] double at(double ghz) const;
};

/// The uK_CMB of a Rayleigh-Jeans temperature of 1 uK, and of an intensity of 1 MJy / sr.
double cmb_per_rayleigh_jeans(double ghz);
double cmb_per_megajansky(double ghz);

/// A field that is drawn from spectra, is a tracer, or is given. It is neither lensed nor boosted,
/// and counts up to lmax. Where a map is by channel, the name "" stands for all that it lacks.
struct Foreground {
  /// T, E and B in the grid's frame, of any band limit. They must last until the next call.
  using Source = std::function<Teb<AlmView>(std::int64_t index, const std::string& channel,
                                            const Execution& execution)>;

  /// It decides the random numbers.
  std::string name;
  /// By channel, the TT, EE, BB and TE to draw from, up to at least lmax. All channels take the
  /// same random numbers.
  std::map<std::string, Spectra> spectra;
  /// Or the name of one of the model's tracers, which gives T alone.
  std::string tracer;
  /// Or the field itself.
  Source given;

  /// Turns the field into uK_CMB, or into y for Law::tsz.
  double amplitude = 1;
  FrequencyLaw law;
  /// By channel, the factors that take the place of the law. It may be empty.
  std::map<std::string, double> scale;

  /// The uK_CMB that a channel sees of one unit of the field. This and the next throw
  /// std::invalid_argument if the channel lacks what they need.
  [[nodiscard]] double factor(const std::string& channel, std::optional<double> ghz) const;
  [[nodiscard]] const Spectra& spectra_in(const std::string& channel) const;
};

inline constexpr int kMaxForegrounds = 100;

/// Throws std::invalid_argument for a bad name, law or covariance, for spectra that end below lmax,
/// for several sources, for a tracer that the model lacks, and for a channel without a factor.
void check_foregrounds(const Settings& settings);

/// The cross spectra between two channels of all the foregrounds that are drawn from spectra, in
/// uK_CMB^2 up to lmax and without the beams. TE is the mean of its two orders.
Spectra drawn_foreground_spectra(const Settings& settings, const std::string& first_channel,
                                 const std::string& second_channel);

}  // namespace spinlens
