#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <spinlens/lensing/model.hpp>

namespace spinlens {
namespace {

/// Continues a spectrum to `reach`: with the shape of `model` up to kLastModelDegree, and then as
/// the power law that the model has there.
std::vector<double> continued(std::vector<double> cl, const std::vector<double>& model, int reach) {
  constexpr int last = kLastModelDegree;
  const int earlier = last * 9 / 10;
  const double slope = std::log(model[last] / model[earlier]) / std::log(1.0 * last / earlier);
  const auto shape = [&](int l) {
    return l <= last ? model[l] : model[last] * std::pow(1.0 * l / last, slope);
  };
  const int end = static_cast<int>(cl.size());
  double own = 0;
  double modelled = 0;
  for (int l = end * 9 / 10; l < end; ++l) {
    own += cl[l];
    modelled += shape(l);
  }
  const double amplitude = own > 0 && modelled > 0 ? own / modelled : 0;
  for (int l = end; l <= reach; ++l) cl.push_back(amplitude * shape(l));
  return cl;
}

}  // namespace

Spectra continued_spectra(Spectra cl, int reach) {
  for (const auto spectrum : {&Spectra::tt, &Spectra::ee, &Spectra::pp}) {
    cl.*spectrum = continued(std::move(cl.*spectrum), planck2018_spectra().*spectrum, reach);
  }
  cl.resize(reach);
  return cl;
}

}  // namespace spinlens
