#include "spectrum_columns.hpp"

#include <algorithm>
#include <cmath>

#include "lensing/theory/sky_spectra.hpp"

namespace spinlens::validate {

Column column_of(const Spectra& cl, Spectrum spectrum) {
  switch (spectrum) {
    case Spectrum::tt:
      return cl.tt;
    case Spectrum::ee:
      return cl.ee;
    case Spectrum::bb:
      return cl.bb;
    case Spectrum::te:
      return cl.te;
    case Spectrum::pp:
      return cl.pp;
    case Spectrum::tp:
      return cl.tp;
    case Spectrum::ep:
      return cl.ep;
    default:
      return Column(cl.tt.size());
  }
}

bool has_power(const Column& cl) {
  return std::any_of(cl.begin(), cl.end(), [](double value) { return value > 0; });
}

Column scale_of(const Spectra& cl, Spectrum spectrum) {
  const auto geometric_mean = [&](Spectrum a, Spectrum b) {
    Column mean = scale_of(cl, a);
    const Column other = scale_of(cl, b);
    for (std::size_t l = 0; l < mean.size(); ++l) {
      mean[l] = mean[l] > 0 && other[l] > 0 ? std::sqrt(mean[l] * other[l]) : 0;
    }
    return mean;
  };
  if (spectrum == Spectrum::te) return geometric_mean(Spectrum::tt, Spectrum::ee);
  if (spectrum == Spectrum::eb) return geometric_mean(Spectrum::ee, Spectrum::bb);
  if (spectrum == Spectrum::tb) return geometric_mean(Spectrum::tt, Spectrum::bb);
  if (spectrum == Spectrum::tp) return geometric_mean(Spectrum::tt, Spectrum::pp);
  if (spectrum == Spectrum::ep) return geometric_mean(Spectrum::ee, Spectrum::pp);
  if (spectrum == Spectrum::bb && !has_power(cl.bb)) return cl.ee;
  if (spectrum == Spectrum::pp && !has_power(cl.pp)) {
    return continued_spectra(planck2018_spectra(), cl.lmax()).pp;
  }
  return column_of(cl, spectrum);
}

}  // namespace spinlens::validate
