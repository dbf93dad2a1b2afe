#include "lensing/inference/leg_product.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "lensing/operators/aliasing.hpp"
#include "lensing/theory/series.hpp"

namespace spinlens {
namespace {

// The rows of T and the gradient of its weighted leg. Those of polarization follow.
constexpr int kTemperatureRows = 3;

std::vector<int> leg_spins(const EstimatorShape& shape) {
  std::vector<int> spins;
  if (shape.has_temperature_leg()) spins = {0, 1};
  if (shape.has_polarization_leg()) spins.insert(spins.end(), {2, 3, 1});
  return spins;
}

int leg_band_limit(const EstimatorShape& shape) { return std::max(shape.lmax, 3); }
int product_band_limit(const EstimatorShape& shape) {
  return std::min(shape.lmax_phi, 2 * shape.lmax);
}

// The coefficients of a spin-2 field that give its derivative of another spin, but for the sign.
TableSynthesis::Sum derivative(TableSynthesis::Sum sum, int spin) {
  for (FilteredAlm& term : sum) {
    for (int l = 0; l < std::ssize(term.filter); ++l) {
      term.filter[l] *= theory::ladder_factor(l, 2, spin);
    }
  }
  return sum;
}

}  // namespace

struct LegProduct::LegSums {
  LegSums() = default;
  LegSums(const Legs& legs, const LegSources& sources) {
    const auto add = [&](TableSynthesis::Sum& sum, const std::vector<TebMatrix>& leg,
                         double TebMatrix::*element, const char* name, AlmView field) {
      std::vector<double> filter(leg_band_limit(legs.shape) + 1);
      for (int l = 0; l <= legs.shape.lmax; ++l) {
        const bool divide = sources.input == QuadraticEstimator::Input::unfiltered;
        filter[l] = (divide ? leg[l] * legs.inverse_power[l] : leg[l]).*element;
      }
      if (std::any_of(filter.begin(), filter.end(), [](double factor) { return factor != 0; })) {
        sum.push_back({name, field, std::move(filter)});
      }
    };
    add(plain.t, legs.plain, &TebMatrix::tt, "T", sources.plain.t);
    add(plain.e, legs.plain, &TebMatrix::ee, "E", sources.plain.e);
    add(plain.b, legs.plain, &TebMatrix::bb, "B", sources.plain.b);
    add(weighted_t, legs.weighted, &TebMatrix::tt, "T", sources.weighted.t);
    add(weighted_t, legs.weighted, &TebMatrix::te, "E", sources.weighted.e);
    add(weighted_e, legs.weighted, &TebMatrix::et, "T", sources.weighted.t);
    add(weighted_e, legs.weighted, &TebMatrix::ee, "E", sources.weighted.e);
  }

  Teb<TableSynthesis::Sum> plain;
  TableSynthesis::Sum weighted_t, weighted_e;
};

LegProduct::LegProduct(const EstimatorShape& shape, double epsilon)
    : shape_(shape),
      schedule_(quadrature_rings(2 * shape.lmax + product_band_limit(shape)), shape.lmax),
      weights_(ring_weights(schedule_.geometry())),
      tables_(leg_band_limit(shape), leg_spins(shape), epsilon),
      quadrature_(product_band_limit(shape), std::array{1}, schedule_, epsilon) {}

TableSynthesis LegProduct::synthesis_of(LegSums sums) {
  TableSynthesis pass(tables_.lmax());
  if (shape_.has_temperature_leg()) {
    pass.add_sum(tables_, 0, std::move(sums.plain.t), {});
    pass.add_gradient_of_sum(tables_, std::move(sums.weighted_t));
  }
  if (shape_.has_polarization_leg()) {
    pass.add_sum(tables_, 2, std::move(sums.plain.e), std::move(sums.plain.b));
    for (const int spin : {3, 1})
      pass.add_sum(tables_, spin, derivative(sums.weighted_e, spin), {});
  }
  return pass;
}

// Leaves T grad T^w + (P conj(down) - conj(P) up) / 2 in the first two rows, where `up` is eth P^w
// and `down` is minus ethbar P^w.
void LegProduct::multiply(View2<double> values) const {
  const std::int64_t pixels = values.columns();
  const int first = shape_.has_temperature_leg() ? kTemperatureRows : 0;
  double* south = values[0].data();
  double* east = values[1].data();
  if (shape_.has_temperature_leg()) {
    const double* slope_east = values[2].data();
    for (std::int64_t p = 0; p < pixels; ++p) {
      const double t = south[p];
      south[p] = t * east[p];
      east[p] = t * slope_east[p];
    }
  }
  if (!shape_.has_polarization_leg()) return;
  const auto row = [&](int i) -> const double* { return values[first + i].data(); };
  const double *q = row(0), *u = row(1);
  const double *up_real = row(2), *up_imag = row(3), *down_real = row(4), *down_imag = row(5);
  const double kept = shape_.has_temperature_leg() ? 1 : 0;
  for (std::int64_t p = 0; p < pixels; ++p) {
    const double real = q[p] * (down_real[p] - up_real[p]) + u[p] * (down_imag[p] - up_imag[p]);
    const double imag = u[p] * (down_real[p] + up_real[p]) - q[p] * (down_imag[p] + up_imag[p]);
    south[p] = kept * south[p] + real / 2;
    east[p] = kept * east[p] + imag / 2;
  }
}

void LegProduct::run(const Legs& legs, const LegSources& sources, const PotentialSpectra& factors,
                     const Potentials<AlmRef>& estimates, Write mode, const Execution& execution) {
  synthesis_of({legs, sources}).run(stage(execution, 0, 0.5));

  const BatchStep collect = quadrature_.collector(execution);
  const auto take = [&](const RingBatch& batch, View2<double> values, int worker) {
    multiply(values);
    collect(batch, values.rows(0, 2), worker);
  };
  schedule_.stream(tables_.components(), chain({tables_.sampler(execution), take}),
                   stage(execution, 0.5, 0.85));

  // The product has nothing beyond twice lmax.
  const std::array outputs{estimates.phi, estimates.curl};
  if (mode == Write::replace && quadrature_.lmax() < shape_.lmax_phi) {
    for (const AlmRef& alm : outputs)
      std::fill(alm.values().begin(), alm.values().end(), Complex{});
  }
  const AlmColumnCallback store = column_writer(outputs, mode);
  const auto write = [&](int component, int m, std::span<Complex> column) {
    const std::vector<double>& factor = component == 0 ? factors.phi : factors.curl;
    for (int l = m; l <= quadrature_.lmax(); ++l)
      column[l - m] *= factor[l] * std::sqrt(l * (l + 1.0));
    store(component, m, column);
  };
  adjoint_pass(quadrature_.lmax(), quadrature_.spins(), quadrature_.producer(weights_, execution),
               write, stage(execution, 0.85, 1));
}

PlanMemory LegProduct::memory(int workers) {
  return {schedule_.memory() + tables_.memory() + quadrature_.memory(),
          std::max({synthesis_of({}).memory(workers),
                    schedule_.stream_memory(tables_.components(), workers,
                                            tables_.sampler_memory(schedule_)),
                    pass_memory(quadrature_.lmax(), quadrature_.spins(), workers,
                                quadrature_.producer_memory())})};
}

}  // namespace spinlens
