#include "lensing/fields/sky_fields.hpp"

#include <algorithm>
#include <cmath>

#include <spinlens/lensing/modulations.hpp>

namespace spinlens {
namespace {

double gradient_factor(double l) { return std::sqrt(l * (l + 1)); }
double half_laplacian(double l) { return l * (l + 1) / 2; }

}  // namespace

SkyFields::SkyFields(const Sky& sky)
    : map{{"T", sky.cmb.t},
          {"E", sky.cmb.e},
          {"B", sky.cmb.b},
          {"phi", sky.phi},
          {"curl", sky.curl}} {
  for (const auto& [name, alm] : sky.modulations) emplace(modulation_named(name).name, alm);
  std::erase_if(*this, [](const auto& field) { return field.second.empty(); });
}

FieldNames SkyFields::names() const {
  FieldNames all;
  for (const auto& field : *this) all.insert(field.first);
  return all;
}

int SkyFields::band_limit() const {
  int lmax = 0;
  for (const auto& field : *this) lmax = std::max(lmax, field.second.lmax());
  return lmax;
}

bool has_effects(const FieldNames& fields, const LensOptions& options) {
  const auto is_there = [&](const Modulation& one) {
    return fields.contains(std::string(one.name));
  };
  return std::ranges::any_of(modulations(), is_there) || options.birefringence_degrees != 0 ||
         options.boost.beta != 0;
}

std::vector<int> Quantity::spins() const {
  std::vector<int> all(terms.size());
  std::ranges::transform(terms, all.begin(), &Term::spin);
  return all;
}

FieldNames Quantity::fields() const {
  FieldNames all;
  for (const Term& term : terms) all.insert({term.gradient, term.curl});
  all.erase("");
  return all;
}

std::vector<AlmSource> Quantity::coefficients(const SkyFields& sky, int lmax) const {
  std::vector<AlmSource> sources;
  for (const Term& term : terms) {
    std::vector<double> filter(lmax + 1);
    for (int l = term.spin; l <= lmax; ++l) filter[l] = term.filter(l);
    sources.push_back(filtered(term.gradient, sky(term.gradient), filter));
    if (term.spin != 0) sources.push_back(filtered(term.curl, sky(term.curl), filter));
  }
  return sources;
}

const Quantity& stokes_parameters() {
  static const Quantity quantity{"cmb", {{0, "T"}, {2, "E", "B"}}};
  return quantity;
}

const Quantity& deflection() {
  static const Quantity quantity{"deflection", {{1, "phi", "curl", gradient_factor}}};
  return quantity;
}

const Quantity& potentials() {
  const auto without_monopole = [](double l) { return l > 0 ? 1.0 : 0.0; };
  static const Quantity quantity{
      "potentials", {{0, "phi", "", without_monopole}, {0, "curl", "", without_monopole}}};
  return quantity;
}

const Quantity& convergence() {
  static const Quantity quantity{"kappa", {{0, "phi", "", half_laplacian}}};
  return quantity;
}

const Quantity& distortion() {
  static const Quantity quantity{
      "distortion",
      {{2, "phi", "curl", [](double l) { return std::sqrt((l - 1) * l * (l + 1) * (l + 2)) / 2; }},
       {0, "phi", "", half_laplacian},
       {0, "curl", "", half_laplacian}}};
  return quantity;
}

const Quantity& cmb_gradients() {
  static const Quantity quantity{
      "gradients",
      {{1, "T", "", [](double l) { return -gradient_factor(l); }},
       {3, "E", "B", [](double l) { return std::sqrt((l - 2) * (l + 3)); }},
       {1, "E", "B", [](double l) { return -std::sqrt((l + 2) * (l - 1)); }}}};
  return quantity;
}

}  // namespace spinlens
