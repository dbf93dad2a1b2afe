#include "stored_spectra.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <numbers>

#include <spinlens/core/harmonics.hpp>

namespace spinlens::validate {
namespace {

/// A product of spectra, and the coefficients that serve in its place.
struct SpectraOrigin {
  Product cl, alm;
};
constexpr std::array<SpectraOrigin, 3> kSpectraOrigins{
    {{Product::lensed_cl, Product::lensed_alm},
     {Product::unlensed_cl, Product::unlensed_alm},
     {Product::phi_cl, Product::phi_alm}}};

Array read_checked(const storage::Location& location, Product product,
                   const config::Config& config) {
  Array array = storage::read_product(location, product);
  const Settings shapes{.lmax = config.lmax,
                        .lmax_buffer = config.lmax_buffer,
                        .reconstruction = config.reconstruction};
  if (array.shape != product_shape(product, shapes)) {
    throw storage::DamagedFile(
        fmt::format("{}: {} has the wrong shape", location.name(), product_info(product).name));
  }
  return array;
}

AlmView field_of_stored(const Array& alm, std::size_t field) {
  const auto size = static_cast<std::size_t>(alm.shape.back());
  return AlmView(std::span<const Complex>(alm.complex).subspan(field * size, size));
}

/// `phi` is empty where it is not stored.
void add_tracer_spectra(const Array& tracers, const Array& phi, int lmax, Realization& spectra,
                        const Execution& execution) {
  const auto count = static_cast<int>(tracers.shape.front());
  for (int later = count; later >= 1; --later) {
    for (int earlier = later; earlier >= (phi.complex.empty() ? 1 : 0); --earlier) {
      const TracerPair pair{earlier, later};
      // The last row of each array comes first.
      Array& cl = spectra[pair.product()];
      if (cl.shape.empty()) {
        cl.shape = {pair.row() + 1, lmax + 1};
        cl.real.reset(cl.shape[0] * cl.shape[1]);
      }
      cross_spectrum(earlier == 0 ? field_of_stored(phi, 0) : field_of_stored(tracers, earlier - 1),
                     field_of_stored(tracers, later - 1),
                     View2<double>(cl.real, cl.shape[0])[pair.row()], execution);
    }
  }
}

Array spectra_of_stored(const Array& alm, Product product, int lmax, const Execution& execution) {
  const auto field = [&](std::size_t i) { return field_of_stored(alm, i); };
  Array cl = blank_spectra(product, lmax);
  if (product == Product::phi_cl) {
    cross_spectrum(field(0), field(0), cl.real, execution);
  } else {
    teb_spectra({field(0), field(1), field(2)}, {cl.real, cl.shape.front()}, execution);
  }
  return cl;
}

}  // namespace

StoredSpectra::StoredSpectra(const campaign::Campaign& campaign) : campaign_(campaign) {
  const auto count = [&](Product product) {
    const auto asked = campaign.manifest.asked.find(product);
    return asked == campaign.manifest.asked.end() ? 0 : asked->second.indices().size();
  };
  for (const auto& [product, indices] : campaign.manifest.asked) {
    if (!indices.empty()) asked_.insert(product);
  }
  if (count(Product::lensed_alm) > count(Product::lensed_cl)) {
    source_ = Product::lensed_alm;
    // It was asked of too few to give the unlensed spectra of all.
    asked_.erase(Product::lensed_cl);
  } else if (count(Product::lensed_cl) == 0 && count(Product::phi_estimate_cl) > 0) {
    source_ = Product::phi_estimate_cl;
  }
  asked_.insert(source_);
  for (const Product product : {Product::unlensed_cl, Product::unlensed_alm}) {
    if (count(product) < count(source_)) asked_.erase(product);
  }
  asked_ = with_companions(asked_);
}

Measurable StoredSpectra::measurable() const {
  const auto has = [&](const SpectraOrigin& source) {
    return asked_.contains(source.cl) || asked_.contains(source.alm);
  };
  return {has(kSpectraOrigins[0]), has(kSpectraOrigins[1]), has(kSpectraOrigins[2]),
          asked_.contains(Product::phi_estimate_cl)};
}

Realization StoredSpectra::read(std::int64_t index, const Execution& execution) const {
  const storage::Location location = campaign_.location(index);
  const config::Config& config = campaign_.config;
  ProductSet stored = with_companions({source_});
  if (asked_ != stored) stored.merge(storage::inspect(location).products);
  Realization spectra;
  for (const auto& [cl, alm] : kSpectraOrigins) {
    if (stored.contains(cl)) {
      spectra[cl] = read_checked(location, cl, config);
    } else if (stored.contains(alm)) {
      spectra[cl] =
          spectra_of_stored(read_checked(location, alm, config), cl, config.lmax, execution);
    }
  }
  if (stored.contains(Product::phi_estimate_cl)) {
    spectra[Product::phi_estimate_cl] = read_checked(location, Product::phi_estimate_cl, config);
  }
  if (stored.contains(Product::tracer_alm)) {
    const bool has_phi = stored.contains(Product::phi_alm);
    add_tracer_spectra(storage::read_product(location, Product::tracer_alm),
                       has_phi ? read_checked(location, Product::phi_alm, config) : Array(),
                       config.lmax, spectra, execution);
  }
  return spectra;
}

// E + iB is multiplied by exp(-2i alpha).
void undo_rotation(double degrees, Realization& spectra) {
  const auto lensed = spectra.find(Product::lensed_cl);
  if (degrees == 0 || lensed == spectra.end()) return;
  const Complex turn = std::polar(1.0, -degrees * std::numbers::pi / 90);
  const View2<double> cl(lensed->second.real, lensed->second.shape.front());
  for (std::int64_t l = 0; l < lensed->second.shape.back(); ++l) {
    const auto at = [&](Spectrum spectrum) -> double& { return cl[static_cast<int>(spectrum)][l]; };
    using enum Spectrum;
    const double mean = (at(ee) + at(bb)) / 2;
    const Complex excess = Complex(at(ee) - mean, at(eb)) * turn * turn;
    const Complex with_t = Complex(at(te), at(tb)) * turn;
    at(ee) = mean + excess.real();
    at(bb) = mean - excess.real();
    at(eb) = excess.imag();
    at(te) = with_t.real();
    at(tb) = with_t.imag();
  }
}

Array blank_spectra(Product product, int lmax) {
  Array array{product_shape(product, {.lmax = lmax})};
  array.real.reset(product_info(product).fields.size() * (lmax + 1));
  std::fill(array.real.begin(), array.real.end(), 0.0);
  return array;
}

}  // namespace spinlens::validate
