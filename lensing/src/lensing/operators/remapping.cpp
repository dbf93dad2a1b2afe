#include "lensing/operators/remapping.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "core/cpu/nufft/spreader.hpp"

namespace spinlens {
namespace {

class Remapper {
 public:
  Remapper(const FieldTables* fields, BatchStep deflection, bool transports)
      : fields_(*fields),
        evaluator_(fields->make_evaluator()),
        deflection_(std::move(deflection)),
        transports_(transports) {}

  void operator()(const RingBatch& batch, View2<double> values, int worker) {
    const View2<double> d = d_.filled(2, deflection_, batch, worker);
    const double margin = largest_deflection(d);
    evaluator_->cover(batch.theta_low - margin, batch.theta_high + margin);
    for_each_origin_strip(batch, d, [&](const OriginStrip& origins, const StripPlaces& places) {
      const View2<double> strip = strip_.reset(fields_.components(), places.count());
      evaluator_->evaluate(origins, strip);
      if (transports_) transport(Direction::forward, fields_.spins(), origins, strip);
      places.store(strip, values);
    });
  }

 private:
  const FieldTables& fields_;
  std::unique_ptr<Evaluator> evaluator_;
  BatchStep deflection_;
  bool transports_;
  BatchValues d_, strip_;
};

// delta T = -Re(conj(d) eth T) and delta P = -(conj(d) eth P + d eth-bar P) / 2.
class FirstOrder {
 public:
  FirstOrder(BatchStep gradients, BatchStep deflection)
      : gradients_(std::move(gradients)), deflection_(std::move(deflection)) {}

  void operator()(const RingBatch& batch, View2<double> values, int worker) {
    const auto maps = static_cast<int>(values.rows());
    const View2<double> d = d_.filled(2, deflection_, batch, worker);
    const View2<double> slopes = slopes_.filled(2 * maps, gradients_, batch, worker);
    for (std::int64_t p = 0; p < batch.pixels; ++p) {
      const auto slope = [&](int i) { return Complex(slopes[2 * i][p], slopes[2 * i + 1][p]); };
      const Complex shift(d[0][p], d[1][p]);
      values[0][p] -= (std::conj(shift) * slope(0)).real();
      if (maps == 1) continue;
      const Complex change = -0.5 * (std::conj(shift) * slope(1) + shift * slope(2));
      values[1][p] += change.real();
      values[2][p] += change.imag();
    }
  }

 private:
  BatchStep gradients_, deflection_;
  BatchValues d_, slopes_;
};

}  // namespace

double largest_deflection(View2<const double> d) {
  constexpr std::int64_t kChains = 8;
  const double* d_theta = d[0].data();
  const double* d_phi = d[1].data();
  std::array<double, kChains> largest{};
  std::array<double, kChains> total{};  // Unlike a maximum, it keeps a NaN
  const auto take = [&](std::int64_t chain, std::int64_t p) {
    const double square = d_theta[p] * d_theta[p] + d_phi[p] * d_phi[p];
    largest[chain] = std::max(largest[chain], square);
    total[chain] += square;
  };
  std::int64_t p = 0;
  for (; p + kChains <= d.columns(); p += kChains) {
    for (std::int64_t chain = 0; chain < kChains; ++chain) take(chain, p + chain);
  }
  for (; p < d.columns(); ++p) take(0, p);
  if (!std::all_of(total.begin(), total.end(), [](double sum) { return std::isfinite(sum); })) {
    throw std::invalid_argument(
        "the lensing potentials are so large that the deflection overflows");
  }
  return std::sqrt(*std::max_element(largest.begin(), largest.end()));
}

void for_each_origin_strip(
    const RingBatch& batch, View2<const double> d,
    const std::function<void(const OriginStrip&, const StripPlaces&)>& visit) {
  OriginStrip origins{};
  std::array<double, std::size_t{2} * kStripPoints> steps{};
  const View2<double> own_d(steps, 2);
  for_each_strip(batch, [&](const PixelStrip& pixels) {
    pixels.places.load(d, own_d);
    deflect_strip(pixels, own_d, origins);
    visit(origins, pixels.places);
  });
}

BatchStep remap(const FieldTables& fields, BatchStep deflection, bool transports,
                const Execution& execution) {
  return step_of<Remapper>(execution, &fields, std::move(deflection), transports);
}

void remap_adjoint(const BatchStep& values, const BatchStep& deflection, bool transports,
                   std::span<const double> margins, const RingSchedule& schedule,
                   OversampledTables& fields, const Execution& execution) {
  struct Room {
    BatchValues d, values, strip;
  };
  PerWorker<Room> rooms(execution);
  const auto add = [&](const RingBatch& batch, Spreader& spreader, int worker) {
    Room& room = rooms.get(worker);
    const View2<double> d = room.d.filled(2, deflection, batch, worker);
    const View2<double> given = room.values.filled(fields.components(), values, batch, worker);
    for_each_origin_strip(batch, d, [&](const OriginStrip& origins, const StripPlaces& places) {
      const View2<double> strip = room.strip.reset(fields.components(), places.count());
      places.load(given, strip);
      if (transports) transport(Direction::adjoint, fields.spins(), origins, strip);
      spreader.add(origins, strip);
    });
  };
  spread_batches(fields, schedule, margins, add, execution);
}

std::size_t remap_memory(const FieldTables& fields, const RingSchedule& schedule, double margin,
                         std::size_t sampler_bytes, int workers) {
  const std::size_t window = fields.window_memory(schedule.widest_batch() + 2 * margin);
  return schedule.stream_memory(fields.components() + 2, workers, window + sampler_bytes);
}

BatchStep add_first_order(BatchStep gradients, BatchStep deflection, const Execution& execution) {
  return step_of<FirstOrder>(execution, std::move(gradients), std::move(deflection));
}

}  // namespace spinlens
