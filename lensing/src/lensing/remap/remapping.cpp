#include "lensing/remap/remapping.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "core/base/parallel.hpp"
#include "core/nufft/sampling.hpp"
#include "lensing/remap/geodesic.hpp"

namespace spinlens {
namespace {

double largest_deflection(const double* d_theta, const double* d_phi, std::size_t count) {
  constexpr std::size_t kChains = 8;
  std::array<double, kChains> largest{};
  std::array<double, kChains> total{};  // Unlike a maximum, it keeps a NaN
  const auto take = [&](std::size_t chain, std::size_t p) {
    const double square = d_theta[p] * d_theta[p] + d_phi[p] * d_phi[p];
    largest[chain] = std::max(largest[chain], square);
    total[chain] += square;
  };
  std::size_t p = 0;
  for (; p + kChains <= count; p += kChains) {
    for (std::size_t chain = 0; chain < kChains; ++chain) take(chain, p + chain);
  }
  for (; p < count; ++p) take(0, p);
  if (!std::all_of(total.begin(), total.end(), [](double sum) { return std::isfinite(sum); })) {
    throw std::invalid_argument(
        "the lensing potentials are so large that the deflection overflows");
  }
  return std::sqrt(*std::max_element(largest.begin(), largest.end()));
}

class BatchRemapper {
 public:
  BatchRemapper(const FieldTables& fields, const FieldTables& deflection)
      : fields_(fields),
        evaluator_(fields.make_evaluator()),
        deflection_(deflection.make_evaluator()) {}

  void run(const RingBatch& batch, const RingSink& sink, int worker) {
    const std::size_t pixels = batch.pixels();
    const auto d = d_.reset(2, pixels);
    deflection_->sample(batch, d);
    const double margin = largest_deflection(d[0], d[1], pixels);
    evaluator_->cover(batch.rings.front().theta - margin, batch.rings.back().theta + margin);

    // All rings go through one sector before the next, while its rows are in the cache.
    values_.reset(fields_.components(), pixels);
    std::int64_t sectors = 0;
    for (const Ring& ring : batch.rings) {
      sectors = std::max<std::int64_t>(sectors, (ring.count + kStripPoints - 1) / kStripPoints);
    }
    for (std::int64_t sector = 0; sector < sectors; ++sector) {
      std::size_t offset = 0;
      for (const Ring& ring : batch.rings) {
        const auto first = static_cast<int>(sector * ring.count / sectors);
        const int count = static_cast<int>((sector + 1) * ring.count / sectors) - first;
        const std::size_t at = offset + first;
        deflect_strip(ring, first, count, d[0] + at, d[1] + at, sources_);
        const auto strip = values_.from(at);
        evaluator_->evaluate(sources_.theta.data(), sources_.phi.data(), count, strip);
        transport(fields_.spins(), sources_.g_real.data(), sources_.g_imag.data(), count, strip);
        offset += ring.count;
      }
    }
    values_.deliver(batch, sink, worker);
  }

 private:
  OriginStrip sources_{};
  const FieldTables& fields_;
  std::unique_ptr<Evaluator> evaluator_, deflection_;
  ComponentArrays d_, values_;
};

void remap_points(const FieldTables& fields, const FieldTables& deflection,
                  const RingSchedule& pixels, const RingSink& sink, const Execution& execution) {
  const Points& points = *pixels.points();
  const std::size_t count = points.theta.size();
  ComponentArrays source_arrays;
  const auto sources = source_arrays.reset(4, count);  // theta, phi and g
  evaluate_at(deflection, points.theta, points.phi, sources.first(2), stage(execution, 0, 0.3));
  largest_deflection(sources[0], sources[1], count);

  const auto runs = pixels.rings();
  parallel_for(std::ssize(runs), stage(execution, 0.3, 0.5), [&](std::int64_t run, int) {
    for (std::int64_t p = runs[run].first; p < runs[run].first + runs[run].count; ++p) {
      const double theta = points.theta[p];
      const RayOrigin source =
          deflect({std::sin(theta), std::cos(theta), within_one_turn(points.phi[p])},
                  {sources[0][p], sources[1][p]});
      sources[0][p] = source.theta;
      sources[1][p] = source.phi;
      sources[2][p] = source.g.real();
      sources[3][p] = source.g.imag();
    }
  });

  ComponentArrays value_arrays;
  const auto values = value_arrays.reset(fields.components(), count);
  evaluate_at(fields, {sources[0], count}, {sources[1], count}, values, stage(execution, 0.5, 1));
  transport(fields.spins(), sources[2], sources[3], count, values);
  value_arrays.deliver({0, runs}, sink, 0);
}

}  // namespace

void remap_fields(const FieldTables& fields, const FieldTables& deflection,
                  const RingSchedule& pixels, const RingSink& sink, const Execution& execution) {
  if (pixels.points() != nullptr) {
    remap_points(fields, deflection, pixels, sink, execution);
    return;
  }
  PerWorker<BatchRemapper> remappers(execution);
  pixels.for_each_batch(execution, [&](const RingBatch& batch, int worker) {
    remappers.get(worker, fields, deflection).run(batch, sink, worker);
  });
}

// delta T = -Re(conj(d) eth T) and delta P = -(conj(d) eth P + d eth-bar P) / 2.
void expand_to_first_order(const FieldTables& cmb, const FieldTables& gradients,
                           const FieldTables& deflection, const RingSchedule& pixels,
                           const RingSink& sink, const Execution& execution) {
  const std::array<const FieldTables*, 3> all{&cmb, &deflection, &gradients};
  const int maps = cmb.components();
  const auto add = [&](int index, const Ring& ring, std::span<double* const> values, int worker) {
    for (int p = 0; p < ring.count; ++p) {
      const auto field = [&](int i) {
        return Complex(values[maps + 2 * i][p], values[maps + 2 * i + 1][p]);
      };
      const Complex d = field(0);
      values[0][p] -= (std::conj(d) * field(1)).real();
      if (maps == 1) continue;
      const Complex change = -0.5 * (std::conj(d) * field(2) + d * field(3));
      values[1][p] += change.real();
      values[2][p] += change.imag();
    }
    sink(index, ring, values.first(maps), worker);
  };
  sample_fields(all, pixels, add, execution);
}

}  // namespace spinlens
