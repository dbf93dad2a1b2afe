#include "lensing/fields/covariance.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/modulations.hpp>

namespace spinlens {
namespace {

double clipped_root(double power) { return std::sqrt(std::max(power, 0.0)); }

CovarianceFactor cmb_factor(Spectra&& c, std::string_view source, int lmin, int band_limit) {
  for (const auto* spectrum : {&c.ee, &c.bb, &c.te, &c.pp, &c.tp, &c.ep}) {
    if (spectrum->size() != c.tt.size()) {
      throw std::invalid_argument(fmt::format("the {} spectra differ in length: {} and {} values",
                                              source, c.tt.size(), spectrum->size()));
    }
  }
  for (auto* polarized : {&c.ee, &c.bb, &c.te, &c.ep}) {
    std::fill_n(polarized->begin(), std::min(c.lmax() + 1, 2), 0.0);
  }
  return {{{c.pp}, {c.tp, c.tt}, {c.ep, c.te, c.ee}, {{}, {}, {}, c.bb}}, lmin, band_limit};
}

}  // namespace

CovarianceFactor::CovarianceFactor(Triangle spectra, int lmin, int lmax)
    : covariance(std::move(spectra)) {
  for (int row = 0; row < fields(); ++row) {
    auto& own = amplitude.emplace_back(row + 1, std::vector<double>(lmax + 1));
    for (int l = std::max(lmin, 0); l <= lmax; ++l) {
      double power_left = given(row, row, l);
      for (int column = 0; column < row; ++column) {
        double rest = given(row, column, l);
        for (int k = 0; k < column; ++k) rest -= own[k][l] * amplitude[column][k][l];
        // The part that follows an earlier field cannot exceed the power that is left.
        const double earlier = amplitude[column][column][l];
        const double limit = clipped_root(power_left);
        own[column][l] = earlier > 0 ? std::clamp(rest / earlier, -limit, limit) : 0;
        power_left -= own[column][l] * own[column][l];
      }
      own[row][l] = clipped_root(power_left);
    }
  }
}

double CovarianceFactor::given(int row, int column, int l) const {
  const std::vector<double>& cl = covariance[row][column];
  if (cl.empty() && 0 < column && column < row)
    return amplitude[row][0][l] * amplitude[column][0][l];
  return l < std::ssize(cl) ? cl[l] : 0;
}

double CovarianceFactor::drawn(int row, int column, int l) const {
  double sum = 0;
  for (int k = 0; k <= column; ++k) sum += amplitude[row][k][l] * amplitude[column][k][l];
  return sum;
}

CovarianceFactor scalar_factor(const SkyModel& model, int band_limit) {
  Spectra cl = model.unlensed;
  if (!model.correlate_phi) cl.tp = cl.ep = std::vector<double>(cl.tt.size());
  return cmb_factor(std::move(cl), "unlensed", model.lmin, band_limit);
}

CovarianceFactor tensor_factor(const SkyModel& model, int band_limit) {
  Spectra cl = model.tensor;
  cl.pp = cl.tp = cl.ep = std::vector<double>(cl.tt.size());
  return cmb_factor(std::move(cl), "tensor", model.lmin, band_limit);
}

std::map<std::string, std::vector<double>> lone_spectra(const SkyModel& model) {
  std::map<std::string, std::vector<double>> spectra{{"curl", model.curl}};
  for (const Modulation& modulation : modulations()) spectra[std::string(modulation.name)];
  for (const auto& [name, cl] : model.modulations)
    spectra[std::string(modulation_named(name).name)] = cl;
  return spectra;
}

Spectra drawn_spectra(const SkyModel& model, int band_limit) {
  const CovarianceFactor scalar = scalar_factor(model, band_limit);
  const CovarianceFactor tensor = tensor_factor(model, band_limit);
  Spectra cl;
  cl.resize(band_limit);
  for (int l = 0; l <= band_limit; ++l) {
    const auto both = [&](int row, int column) {
      return scalar.drawn(row, column, l) + tensor.drawn(row, column, l);
    };
    cl.tt[l] = both(kTRow, kTRow);
    cl.ee[l] = both(kERow, kERow);
    cl.bb[l] = both(kBRow, kBRow);
    cl.te[l] = both(kERow, kTRow);
    const double phi = std::sqrt(model.lensing_amplitude) * scalar.amplitude[kPhiRow][kPhiRow][l];
    cl.pp[l] = phi * phi;
    cl.tp[l] = phi * scalar.amplitude[kTRow][kPhiRow][l];
    cl.ep[l] = phi * scalar.amplitude[kERow][kPhiRow][l];
  }
  return cl;
}

}  // namespace spinlens
