#include <algorithm>
#include <array>
#include <cmath>

#include <spinlens/lensing/model.hpp>

#include "validate/comparison.hpp"

namespace spinlens::validate {

const SpectrumInfo& spectrum_info(Spectrum spectrum) {
  using enum Spectrum;
  static constexpr auto kSpectra = std::to_array<SpectrumInfo>({
      {"TT", "TT", tt, tt, &Spectra::tt},
      {"EE", "EE", ee, ee, &Spectra::ee},
      {"BB", "BB", bb, bb, &Spectra::bb},
      {"TE", "TE", tt, ee, &Spectra::te},
      {"EB", "EB", ee, bb},
      {"TB", "TB", tt, bb},
      {"PP", "phi", pp, pp, &Spectra::pp},
      {"TP", "T x phi", tt, pp, &Spectra::tp},
      {"EP", "E x phi", ee, pp, &Spectra::ep},
      {"", "reconstructed phi", pp, pp},
      {"", "reconstructed curl", pp, pp},
      {"", "tracer", tracer, tracer},
      {"", "curl", pp, pp},
      {"", "Born phi", pp, pp},
  });
  return kSpectra.at(static_cast<std::size_t>(spectrum));
}

Column column_of(const Spectra& cl, Spectrum spectrum) {
  const auto column = spectrum_info(spectrum).column;
  return column != nullptr ? cl.*column : Column(cl.tt.size());
}

bool has_power(const Column& cl) {
  return std::any_of(cl.begin(), cl.end(), [](double value) { return value > 0; });
}

Column scale_of(const Spectra& cl, Spectrum spectrum) {
  if (const SpectrumInfo& info = spectrum_info(spectrum); info.first != info.second) {
    Column mean = scale_of(cl, info.first);
    const Column other = scale_of(cl, info.second);
    for (std::size_t l = 0; l < mean.size(); ++l) {
      mean[l] = mean[l] > 0 && other[l] > 0 ? std::sqrt(mean[l] * other[l]) : 0;
    }
    return mean;
  }
  if (spectrum == Spectrum::bb && !has_power(cl.bb)) return cl.ee;
  if (spectrum == Spectrum::pp && !has_power(cl.pp)) {
    return continued_spectra(planck2018_spectra(), cl.lmax()).pp;
  }
  return column_of(cl, spectrum);
}

std::int64_t Hypothesis::group_of(std::int64_t index) const {
  return group == kShareAll ? 0 : index / group;
}

double Hypothesis::weight(int l) const {
  if (scale[l] <= 0) return 0;
  return (2 * l + 1) * (n0.empty() ? 1 : scale[l] / (scale[l] + n0[l]));
}

std::string Hypothesis::name() const {
  const std::string plain(spectrum_info(spectrum).name);
  if (observed) {
    const std::string& channels = observed->channels_name;
    return (is_noise() ? "noise " : "observed ") + plain + (channels.empty() ? "" : ' ' + channels);
  }
  if (spectrum == Spectrum::tracer) {
    return plain + ' ' + tracers.earlier_name + 'x' + tracers.later_name;
  }
  return spectrum >= Spectrum::pp ? plain : (lensed ? "lensed " : "unlensed ") + plain;
}

bool Hypothesis::is_power() const {
  if (observed && observed->kind != ObservedSpectrum::one_map && !is_noise()) return false;
  if (spectrum == Spectrum::tracer) return tracers.earlier == tracers.later;
  return spectrum <= Spectrum::bb || spectrum == Spectrum::pp || spectrum == Spectrum::curl ||
         spectrum == Spectrum::born_phi;
}

}  // namespace spinlens::validate
