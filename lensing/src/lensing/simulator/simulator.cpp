#include <fmt/core.h>

#include <cmath>
#include <stdexcept>
#include <utility>

#include <spinlens/core/transforms.hpp>
#include <spinlens/lensing/simulator.hpp>

#include "core/base/parallel.hpp"
#include "core/harmonics/filters.hpp"
#include "lensing/instrument/instrument.hpp"
#include "lensing/remap/lenser.hpp"
#include "lensing/simulator/field_slots.hpp"

namespace spinlens {
namespace {

Settings checked(Settings settings) {
  if (settings.lmax < 0 || settings.lmax_buffer < 0 ||
      settings.lmax > kMaxBandLimit - settings.lmax_buffer) {
    throw std::invalid_argument(fmt::format(
        "lmax is {} and lmax_buffer is {}, but neither may be negative, nor their sum above {}",
        settings.lmax, settings.lmax_buffer, kMaxBandLimit));
  }
  const double amplitude = settings.model.lensing_amplitude;
  if (!std::isfinite(amplitude) || amplitude < 0) {
    throw std::invalid_argument(
        fmt::format("lensing_amplitude is {}, but must be 0 or more", amplitude));
  }
  if (settings.seeds.share_cmb < 0 || settings.seeds.share_phi < 0) {
    throw std::invalid_argument(
        fmt::format("share_cmb is {} and share_phi is {}, but neither may be negative",
                    settings.seeds.share_cmb, settings.seeds.share_phi));
  }
  check_grid(settings.grid);
  check_instrument(settings.instrument, settings.lmax, settings.grid);
  return settings;
}

PerField<AlmView> fields_of(const Sky& sky) {
  return {sky.cmb.t, sky.cmb.e, sky.cmb.b, sky.phi, sky.curl};
}

bool is_given(const Sky& given, SkyField field) {
  return !fields_of(given)[field < kSkyPhi ? kSkyT : field].empty();
}

PerField<bool> nonzero_fields(const SkyDrawer& drawer, const Sky& given) {
  PerField<bool> nonzero{};
  for (const SkyField field : kSkyFields) {
    nonzero[field] =
        is_given(given, field) ? !fields_of(given)[field].empty() : !drawer.is_zero(field);
  }
  return nonzero;
}

void allocate_products(const Settings& settings, const ProductSet& products, Realization& result) {
  std::erase_if(result, [&](const auto& entry) { return !products.contains(entry.first); });
  for (const Product product : products) {
    const bool is_complex = product_info(product).kind == ProductKind::alm;
    const std::int64_t size = product_size(product, settings);
    Array& array = result[product];
    array.shape = product_shape(product, settings);
    array.real.reset(is_complex ? 0 : size);
    array.complex.reset(is_complex ? size : 0);
  }
}

// Empty if the product was not asked for.
std::span<double> real_values(Realization& result, Product product) {
  const auto found = result.find(product);
  return found != result.end() ? std::span<double>(found->second.real) : std::span<double>();
}

Complex* complex_memory(Array& array) {
  return array.real.empty() ? array.complex.data() : reinterpret_cast<Complex*>(array.real.data());
}

Teb<AlmRef> teb_at(Complex* values, int lmax) {
  const std::int64_t size = alm_size(lmax);
  return {{values, lmax}, {values + size, lmax}, {values + 2 * size, lmax}};
}

Teb<AlmView> view_of(const Teb<AlmRef>& teb) { return {teb.t, teb.e, teb.b}; }

}  // namespace

struct Simulator::State {
  explicit State(Settings given_settings)
      : settings(checked(std::move(given_settings))),
        drawer(settings.model, settings.band_limit()),
        beam(beam_of(settings.instrument, settings.lmax)),
        lenser(settings.band_limit(), settings.grid, settings.lensing) {}

  /// Draws or copies the fields into their slots. Those that are zero come back as empty views.
  Sky make_sky(std::int64_t index, const Sky& given, const FieldSlots& layout, Realization& result,
               const Execution& execution);
  LenserOutputs lenser_outputs(const FieldSlots& layout, Realization& result);
  void observe(std::int64_t index, const Teb<AlmView>& lensed, std::span<double> maps,
               const Execution& execution);

  Settings settings;
  SkyDrawer drawer;
  Beam beam;
  Lenser lenser;
  Buffer<Complex> spare;
  Buffer<Complex> lensed_alm;
};

Sky Simulator::State::make_sky(std::int64_t index, const Sky& given, const FieldSlots& layout,
                               Realization& result, const Execution& execution) {
  constexpr PerField<std::string_view> kNames{"the given T", "the given E", "the given B",
                                              "the given phi", "the given curl"};
  const int band_limit = settings.band_limit();
  const PerField<bool> nonzero = nonzero_fields(drawer, given);
  PerField<AlmRef> drawn;
  PerField<AlmView> fields;
  for (const SkyField field : kSkyFields) {
    const std::optional<FieldSlot>& slot = layout.slots[field];
    if (!slot) continue;
    Complex* memory = slot->product ? complex_memory(result.at(*slot->product)) : spare.data();
    const AlmRef alm(memory + slot->offset, band_limit);
    if (nonzero[field]) fields[field] = alm;
    if (is_given(given, field)) {
      const double scale = field == kSkyPhi ? std::sqrt(settings.model.lensing_amplitude) : 1;
      const AlmView from = fields_of(given)[field];
      std::vector factors(band_limit + 1, scale);
      // A potential's monopole deflects nothing, and 2 kappa / (l (l + 1)) leaves it undefined.
      const bool is_potential = field == kSkyPhi || field == kSkyCurl;
      if (is_potential && !std::isfinite(std::abs(from(0, 0)))) factors[0] = 0;
      filter_alm(from, factors, alm, kNames[field], stage(execution, 0, 0));
    } else {
      drawn[field] = alm;
    }
  }
  const Seeds& seeds = settings.seeds;
  drawer.draw({seeds.cmb, seeds.cmb_sky(index)}, {seeds.phi, seeds.phi_sky(index)}, drawn,
              execution);
  return {{fields[kSkyT], fields[kSkyE], fields[kSkyB]}, fields[kSkyPhi], fields[kSkyCurl]};
}

LenserOutputs Simulator::State::lenser_outputs(const FieldSlots& layout, Realization& result) {
  LenserOutputs outputs{.lensed_map = real_values(result, Product::lensed_map),
                        .unlensed_map = real_values(result, Product::unlensed_map),
                        .deflection_map = real_values(result, Product::deflection_map),
                        .kappa_map = real_values(result, Product::kappa_map),
                        .gradient_map = real_values(result, Product::gradient_map),
                        .lensed_gradient_map = real_values(result, Product::lensed_gradient_map)};
  if (layout.lensed.contains(Product::lensed_alm)) {
    const auto product = result.find(Product::lensed_alm);
    Buffer<Complex>& values = product != result.end() ? product->second.complex : lensed_alm;
    outputs.lensed_alm = teb_at(values.data(), settings.lmax);
  }
  return outputs;
}

void Simulator::State::observe(std::int64_t index, const Teb<AlmView>& lensed,
                               std::span<double> maps, const Execution& execution) {
  const Teb<AlmRef> smoothed = teb_at(lensed_alm.data(), settings.lmax);
  const Execution brief = stage(execution, 0, 0);
  filter_alm(lensed.t, beam.t, smoothed.t, "the lensed T", brief);
  filter_alm(lensed.e, beam.p, smoothed.e, "the lensed E", brief);
  filter_alm(lensed.b, beam.p, smoothed.b, "the lensed B", brief);
  alm2map(view_of(smoothed), settings.grid, maps, {}, stage(execution, 0, 0.9));
  add_noise(settings.instrument, {settings.seeds.noise, index}, settings.grid, maps,
            stage(execution, 0.9, 1));
}

Simulator::Simulator(Settings settings) : state_(std::make_unique<State>(std::move(settings))) {}
Simulator::Simulator(Simulator&& other) noexcept = default;
Simulator& Simulator::operator=(Simulator&& other) noexcept = default;
Simulator::~Simulator() = default;

const Settings& Simulator::settings() const { return state_->settings; }

void Simulator::realize(std::int64_t index, const ProductSet& products, const Sky& given,
                        Realization& result, const Execution& execution) {
  if (index < 0) {
    throw std::invalid_argument(fmt::format("the index is {}, but must be 0 or more", index));
  }
  if (given.cmb.t.empty() && !(given.cmb.e.empty() && given.cmb.b.empty())) {
    throw std::invalid_argument("a given CMB needs its T, even if that is all zeros");
  }
  State& state = *state_;
  const ProductSet wanted = with_companions(products);
  const FieldSlots layout =
      assign_slots(state.settings, wanted, nonzero_fields(state.drawer, given));
  allocate_products(state.settings, wanted, result);
  state.spare.reset(layout.spare_size);
  state.lensed_alm.reset(layout.lensed_size);

  // The share of the time that has passed after each stage, roughly.
  const double lensed = wanted.contains(Product::observed_map) ? 0.85 : 1;
  const double synthesized = 0.5 * lensed;
  const double drawn = layout.lensed.empty() ? 1 : 0.03;

  const Sky sky = state.make_sky(index, given, layout, result, stage(execution, 0, drawn));
  const Execution after_draw = stage(execution, drawn, drawn);
  teb_spectra(sky.cmb, real_values(result, Product::unlensed_cl), after_draw);
  cross_spectrum(sky.phi, sky.phi, real_values(result, Product::phi_cl), after_draw);
  if (layout.lensed.empty()) return;

  const LenserOutputs outputs = state.lenser_outputs(layout, result);
  state.lenser.synthesize(sky, outputs, stage(execution, drawn, synthesized));
  state.lenser.remap(outputs, stage(execution, synthesized, lensed));
  teb_spectra(view_of(outputs.lensed_alm), real_values(result, Product::lensed_cl),
              stage(execution, lensed, lensed));
  if (wanted.contains(Product::observed_map)) {
    state.observe(index, view_of(outputs.lensed_alm), real_values(result, Product::observed_map),
                  stage(execution, lensed, 1));
  }
}

std::size_t estimate_memory(const Settings& settings, const ProductSet& products, int threads) {
  const int band_limit = settings.band_limit();
  const int workers = worker_count({.threads = threads});
  const ProductSet wanted = with_companions(products);
  const PerField<bool> nonzero = nonzero_fields(SkyDrawer(settings.model, band_limit), {});
  const FieldSlots layout = assign_slots(settings, wanted, nonzero);

  std::size_t bytes = (layout.spare_size + layout.lensed_size) * sizeof(Complex);
  for (const Product product : wanted) {
    const bool is_complex = product_info(product).kind == ProductKind::alm;
    bytes += product_size(product, settings) * (is_complex ? sizeof(Complex) : sizeof(double));
  }
  if (!layout.lensed.empty()) {
    bytes += lenser_memory(band_limit, settings.lmax, settings.grid, settings.lensing,
                           layout.lensed, workers);
  }
  if (wanted.contains(Product::observed_map)) {
    // alm2map does the work of an unlensed map at lmax, while the Lenser keeps its buffers.
    bytes +=
        lenser_memory(settings.lmax, settings.lmax, settings.grid,
                      {Method::none, TransformOptions().epsilon}, {Product::unlensed_map}, workers);
  }
  return bytes;
}

}  // namespace spinlens
