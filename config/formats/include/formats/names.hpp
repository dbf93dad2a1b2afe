#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include <spinlens/lensing/spectra.hpp>

namespace spinlens::config {

/// An index into kSpectrumNames and kSpectrumMembers.
enum Spectrum { kTT, kEE, kBB, kTE, kPP, kTP, kEP };
inline constexpr std::array kAllSpectra{kTT, kEE, kBB, kTE, kPP, kTP, kEP};
inline constexpr std::array<std::string_view, 7> kSpectrumNames{"TT", "EE", "BB", "TE",
                                                                "PP", "TP", "EP"};
inline constexpr std::array kSpectrumMembers{&Spectra::tt, &Spectra::ee, &Spectra::bb, &Spectra::te,
                                             &Spectra::pp, &Spectra::tp, &Spectra::ep};

/// A column's name in lower-case letters and digits, without its number, its unit or any markup:
/// "2:D_l^{TT} [muK^2]" gives "dltt".
std::string bare_name(std::string_view name);

bool names_degree(std::string_view name);

struct SpectrumName {
  /// Absent for one that is never drawn, such as EB.
  std::optional<Spectrum> spectrum;
  /// Whether the name says l (l + 1) C_l / 2 pi.
  bool says_scaled = false;
};

/// Nothing if the name is not a spectrum's.
std::optional<SpectrumName> recognise_spectrum(std::string_view name);

/// What a column of a beam or a window says that it holds.
enum class WindowRole { temperature, polarization, uncertainty, unknown };

WindowRole window_role(std::string_view name);

/// What a column of noise says that it holds. `polarization` is E and B alike, and `other` is a
/// spectrum that is not drawn, such as TE.
enum class NoiseRole { temperature, polarization, e, b, other, unknown };

NoiseRole noise_role(std::string_view name);

/// Whether it says l (l + 1) C_l / 2 pi, of any field.
bool names_scaled_power(std::string_view name);
/// Whether it could only be the name of a column of power: N_T, D_l, Pxcib or f090.
bool names_power(std::string_view name);
/// Whether it is that of an angle, such as "theta" or "r [arcmin]", or of an angle's unit.
bool names_angle(std::string_view name);
/// Whether it is "deg", "rad^2" or the like, and nothing else.
bool names_angular_unit(std::string_view name);

/// Whether a name or a line of prose speaks of errors or uncertainties.
bool mentions_uncertainty(std::string_view text);

/// The unit in brackets, as in "TT [muK^2]". Empty if there is none.
std::string_view unit_in_name(std::string_view name);

}  // namespace spinlens::config
