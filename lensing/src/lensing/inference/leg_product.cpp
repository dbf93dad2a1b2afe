#include "lensing/inference/leg_product.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/plan/row_plan.hpp"
#include "lensing/theory/series.hpp"

namespace spinlens {
namespace {

int leg_band_limit(const EstimatorShape& shape) { return std::max(shape.lmax, 3); }
int product_band_limit(const EstimatorShape& shape) {
  return std::min(shape.lmax_phi, 2 * shape.lmax);
}

// The coefficients of the legs: sums of the filtered data.
class LegFilters {
 public:
  LegFilters(const Legs& legs, const LegSources& sources) : legs_(legs), sources_(sources) {}

  [[nodiscard]] AlmSource plain_t() const {
    return sum(false, {{&TebMatrix::tt, 'T'}, {&TebMatrix::te, 'E'}});
  }
  [[nodiscard]] AlmSource weighted_t() const {
    return sum(true, {{&TebMatrix::tt, 'T'}, {&TebMatrix::te, 'E'}});
  }
  // P, and the derivatives of spin 3 and 1 of the weighted leg, but for their signs.
  [[nodiscard]] std::vector<AlmSource> polarization() const {
    const auto derivative = [&](int spin) {
      return sum(true, {{&TebMatrix::et, 'T'}, {&TebMatrix::ee, 'E'}}, spin);
    };
    return {sum(false, {{&TebMatrix::et, 'T'}, {&TebMatrix::ee, 'E'}}),
            sum(false, {{&TebMatrix::bb, 'B'}}),
            derivative(3),
            sum_of({}),
            derivative(1),
            sum_of({})};
  }

 private:
  using Term = std::pair<double TebMatrix::*, char>;

  [[nodiscard]] AlmSource sum(bool weighted, std::initializer_list<Term> terms,
                              std::optional<int> derivative = {}) const {
    const std::vector<TebMatrix>& leg = weighted ? legs_.weighted : legs_.plain;
    const Teb<AlmIn>& teb = weighted ? sources_.weighted : sources_.plain;
    const bool divide = sources_.input == QuadraticEstimator::Input::unfiltered;
    std::vector<AlmSource> parts;
    for (const auto& [element, name] : terms) {
      std::vector<double> filter(leg_band_limit(legs_.shape) + 1);
      for (int l = 0; l <= legs_.shape.lmax; ++l) {
        filter[l] = (divide ? leg[l] * legs_.inverse_power[l] : leg[l]).*element;
        if (derivative) filter[l] *= theory::ladder_factor(l, 2, *derivative);
      }
      if (std::ranges::all_of(filter, std::logical_not())) continue;
      parts.push_back(filtered({name}, name == 'T' ? teb.t : name == 'E' ? teb.e : teb.b, filter));
    }
    return sum_of(std::move(parts));
  }

  const Legs& legs_;
  const LegSources& sources_;
};

// Adds (P conj(down) - conj(P) up) / 2, where `up` is eth P^w and `down` is minus ethbar P^w.
void add_polarization(bool is_first, View2<double> sum, View2<const double> legs) {
  double *south = sum[0].data(), *east = sum[1].data();
  const auto row = [&](int i) { return legs[i].data(); };
  const double *q = row(0), *u = row(1);
  const double *up_real = row(2), *up_imag = row(3), *down_real = row(4), *down_imag = row(5);
  for (std::int64_t p = 0; p < sum.columns(); ++p) {
    const double real = q[p] * (down_real[p] - up_real[p]) + u[p] * (down_imag[p] - up_imag[p]);
    const double imag = u[p] * (down_real[p] + up_real[p]) - q[p] * (down_imag[p] + up_imag[p]);
    south[p] = (is_first ? 0 : south[p]) + real / 2;
    east[p] = (is_first ? 0 : east[p]) + imag / 2;
  }
}

}  // namespace

LegProduct::LegProduct(const EstimatorShape& shape, const TransformOptions& options)
    : shape_(shape),
      rings_(quadrature_rings(2 * shape.lmax + product_band_limit(shape)), shape.lmax),
      weights_(ring_weights(rings_.geometry())) {
  const auto plan = [&](int lmax, const std::vector<int>& spins) {
    return plan_tables(rings_, lmax, spins, options.epsilon, options.precision).on(options.device);
  };
  t_.planned(plan(leg_band_limit(shape), {0}));
  p_.planned(plan(leg_band_limit(shape), {2, 3, 1}));
  product_.planned(plan(product_band_limit(shape), {1}));
  TablePlan gradient = plan(leg_band_limit(shape), {1});
  gradient.potentials = 1;
  t_gradient_.planned(gradient);
}

MapStream LegProduct::product() const {
  const bool has_t = shape_.has_temperature_leg();
  MapStream sum = has_t ? multiplied(t_gradient_.at_pixels(), t_.at_pixels()) : MapStream{2};
  if (!shape_.has_polarization_leg()) return sum;
  return changed(sum, p_.at_pixels(), std::bind_front(add_polarization, !has_t));
}

void LegProduct::run(const Legs& legs, std::initializer_list<LegSources> sources,
                     PotentialSpectra norm, const Potentials<AlmOut>& estimates,
                     const Execution& execution) {
  const auto count = static_cast<double>(sources.size());
  for (double& factor : norm.phi) factor /= count;
  for (double& factor : norm.curl) factor /= count;
  double done = 0;
  for (const LegSources& source : sources) {
    write(legs, source, norm, estimates, done == 0 ? Write::replace : Write::add,
          stage(execution, done / count, (done + 1) / count));
    ++done;
  }
}

void LegProduct::write(const Legs& legs, const LegSources& sources, const PotentialSpectra& factors,
                       const Potentials<AlmOut>& estimates, Write mode,
                       const Execution& execution) {
  const LegFilters filters(legs, sources);
  std::vector<Synthesis> all;
  if (shape_.has_temperature_leg())
    all = {{&t_, {filters.plain_t()}}, {&t_gradient_, {filters.weighted_t()}}};
  if (shape_.has_polarization_leg()) all.push_back({&p_, filters.polarization()});
  synthesize(all, stage(execution, 0, 0.5));
  const auto sink = [&](AlmOut estimate, std::vector<double> filter) {
    // The product has nothing beyond twice lmax.
    if (mode == Write::replace && product_.plan().lmax() < shape_.lmax_phi) {
      estimate.visit([](const auto& own) { std::ranges::fill(own.values(), 0); });
    }
    for (int l = 0; l < std::ssize(filter); ++l) filter[l] *= std::sqrt(l * (l + 1.0));
    return filtered(sink_of(estimate, mode), std::move(filter));
  };
  product_.analyze(product(), rings_, weights_,
                   std::array{sink(estimates.phi, factors.phi), sink(estimates.curl, factors.curl)},
                   stage(execution, 0.5, 1));
}

PlanMemory LegProduct::memory(int workers) {
  std::vector<Synthesis> all;
  if (shape_.has_temperature_leg()) all = {{&t_}, {&t_gradient_}};
  if (shape_.has_polarization_leg()) all.push_back({&p_});
  PlanMemory memory = synthesis_memory(all, workers);
  memory.kept += rings_.memory();
  return memory += product_.analysis_memory(product(), rings_, workers);
}

}  // namespace spinlens
