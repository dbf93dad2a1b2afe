#include "lensing/inference/filter/filter_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace spinlens {
namespace {

// From l = 2 to lmax. An empty one holds `absent`.
class Curve {
 public:
  Curve(std::string name, const std::vector<double>& values, int lmax, double absent)
      : name_(std::move(name)), values_(values), absent_(absent) {
    if (!values.empty() && std::ssize(values) <= lmax) {
      throw std::invalid_argument(
          fmt::format("{} ends at l = {}, but lmax is {}", name_, values.size() - 1, lmax));
    }
  }

  [[nodiscard]] double at(int l, bool may_be_negative = false) const {
    const double value = values_.empty() ? absent_ : values_[l];
    if (!std::isfinite(value) || (value < 0 && !may_be_negative)) {
      throw std::invalid_argument(fmt::format("{} is {} at l = {}, but must be finite{}", name_,
                                              value, l,
                                              may_be_negative ? "" : " and not negative"));
    }
    return value;
  }

 private:
  std::string name_;
  const std::vector<double>& values_;
  double absent_;
};

}  // namespace

FilterModel::FilterModel(const Spectra& cl, int lmax, Stokes stokes, const FilterOptions& options)
    : lmin_b(options.lmin_b), tolerance(options.tolerance) {
  if (lmax < 2 || lmax > kMaxBandLimit || lmin_b < 2 || lmin_b > lmax + 1) {
    throw std::invalid_argument(fmt::format(
        "lmax is {} and lmin_b is {}, but they need 2 <= lmin_b <= lmax + 1 and 2 <= lmax <= {}",
        lmax, lmin_b, kMaxBandLimit));
  }
  if (!(tolerance >= kMinFilterTolerance && tolerance <= kMaxFilterTolerance)) {
    throw std::invalid_argument(fmt::format("tolerance is {}, but must lie in [{}, {}]", tolerance,
                                            kMinFilterTolerance, kMaxFilterTolerance));
  }
  sky.resize(lmax + 1);
  beams = noise = isotropic = sky;
  const auto fill = [&](double TebMatrix::*field, std::string_view name, const auto spectrum) {
    const Curve power(fmt::format("the {} of cl", name), cl.*spectrum, lmax, 0);
    const Curve extra(fmt::format("the {} of noise_cl", name), options.noise_cl.*spectrum, lmax, 0);
    const Curve beam("the beam", name == "TT" ? options.beam_t : options.beam_p, lmax, 1);
    for (int l = 2; l <= lmax; ++l) {
      sky[l].*field = power.at(l);
      beams[l].*field = beam.at(l, true);
      noise[l].*field = extra.at(l);
      isotropic[l].*field = std::pow(beams[l].*field, 2) * sky[l].*field + noise[l].*field;
    }
    if (name != "BB" &&
        std::ranges::none_of(sky, [&](const TebMatrix& c) { return c.*field > 0; })) {
      throw std::invalid_argument(fmt::format("cl has no {}, but the maps need it", name));
    }
  };
  if (stokes.has_t()) fill(&TebMatrix::tt, "TT", &Spectra::tt);
  if (stokes.has_p()) fill(&TebMatrix::ee, "EE", &Spectra::ee);
  if (stokes.has_p()) fill(&TebMatrix::bb, "BB", &Spectra::bb);
  if (stokes.count < 3) return;
  const Curve cross("the TE of cl", cl.te, lmax, 0);
  for (int l = 2; l <= lmax; ++l) {
    sky[l].te = sky[l].et = cross.at(l, true);
    if (sky[l].te * sky[l].te > (1 + 1e-9) * sky[l].tt * sky[l].ee) {
      throw std::invalid_argument(fmt::format("the TE of cl exceeds sqrt(TT EE) at l = {}", l));
    }
    isotropic[l].te = isotropic[l].et = beams[l].tt * beams[l].ee * sky[l].te;
  }
}

void FilterModel::observe(const std::array<ObservedPixels::Depth, 3>& depths) {
  const auto white = [&](int field) { return depths[field].mean > 0 ? 1 / depths[field].mean : 1; };
  total = isotropic;
  double contrast = 1;
  for (int l = 0; l < std::ssize(total); ++l) {
    // On part of the sky an infinite variance has no stable limit. This one lets a well-observed
    // mode through by a tenth of the tolerance.
    if (l >= 2 && l < lmin_b) {
      noise[l].bb = 10 / tolerance * (isotropic[l].bb + white(2));
      total[l].bb = isotropic[l].bb = noise[l].bb;
      beams[l].bb = 0;
    }
    total[l].tt += white(0);
    total[l].ee += white(1);
    total[l].bb += white(2);
    for (int field = 0; field < 3; ++field) {
      contrast = std::max(contrast, diagonal(isotropic[l], field) * depths[field].mean);
    }
  }
  // A transform's error is white, so beside the filtered field it counts most where the signal is
  // strongest.
  epsilon = std::clamp(tolerance / std::max(std::sqrt(contrast), 30.0), 1e-13, 1e-4);
  if (epsilon >= 1e-6) precision = Precision::float32;
}

}  // namespace spinlens
