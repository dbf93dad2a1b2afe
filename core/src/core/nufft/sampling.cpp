#include "core/nufft/sampling.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/base/parallel.hpp"
#include "core/nufft/ring_quadrature.hpp"

namespace spinlens {
namespace {

// Points sorted into bands of colatitude, whose limits depend on the band limit alone.
class PointBands {
 public:
  PointBands(int lmax, std::span<const double> theta)
      : bands_(lmax / 8 + 1), starts_(bands_ + 2), order_(theta.size()) {
    for (const double angle : theta) ++starts_[band_of(angle) + 2];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (std::size_t i = 0; i < theta.size(); ++i) order_[starts_[band_of(theta[i]) + 1]++] = i;
  }

  [[nodiscard]] int bands() const { return bands_; }
  [[nodiscard]] double edge(int band) const { return std::numbers::pi * band / bands_; }
  std::span<std::size_t> members(int band) {
    return {order_.data() + starts_[band], order_.data() + starts_[band + 1]};
  }

 private:
  [[nodiscard]] int band_of(double theta) const {
    return std::clamp(static_cast<int>(theta / std::numbers::pi * bands_), 0, bands_ - 1);
  }

  int bands_;
  std::vector<std::size_t> starts_;
  Buffer<std::size_t> order_;
};

struct FieldsWorker {
  explicit FieldsWorker(std::span<const FieldTables* const> fields) {
    for (const FieldTables* field : fields) evaluators.push_back(field->make_evaluator());
  }

  std::vector<std::unique_ptr<Evaluator>> evaluators;
  ComponentArrays arrays;
};

}  // namespace

// sin and cos reduce an angle without error, however many turns it has.
double within_one_turn(double phi) {
  return std::abs(phi) <= 2 * std::numbers::pi ? phi : std::atan2(std::sin(phi), std::cos(phi));
}

void evaluate_at(const FieldTables& fields, std::span<const double> theta,
                 std::span<const double> phi, std::span<double* const> values,
                 const Execution& execution) {
  PointBands sorted(fields.lmax(), theta);
  const std::array<const FieldTables*, 1> list{&fields};
  PerWorker<FieldsWorker> workers(execution);
  const int tasks = std::min(sorted.bands(), 16 * worker_count(execution));
  parallel_for(tasks, execution, [&](std::int64_t task, int worker) {
    FieldsWorker& mine = workers.get(worker, list);
    const auto strip = mine.arrays.reset(fields.components(), kStripPoints);
    const auto end_band = (task + 1) * sorted.bands() / tasks;
    for (auto band = static_cast<int>(task * sorted.bands() / tasks); band < end_band; ++band) {
      const std::span<std::size_t> members = sorted.members(band);
      if (members.empty()) continue;
      mine.evaluators[0]->cover(sorted.edge(band), sorted.edge(band + 1));
      for (std::size_t first = 0; first < members.size(); first += kStripPoints) {
        poll_cancellation();
        const int points =
            static_cast<int>(std::min<std::size_t>(kStripPoints, members.size() - first));
        std::array<double, kStripPoints> strip_theta{};
        std::array<double, kStripPoints> strip_phi{};
        for (int p = 0; p < points; ++p) {
          strip_theta[p] = theta[members[first + p]];
          strip_phi[p] = within_one_turn(phi[members[first + p]]);
        }
        mine.evaluators[0]->evaluate(strip_theta.data(), strip_phi.data(), points, strip);
        for (int c = 0; c < fields.components(); ++c) {
          for (int p = 0; p < points; ++p) values[c][members[first + p]] = strip[c][p];
        }
      }
    }
  });
}

void sample_fields(std::span<const FieldTables* const> fields, const RingSchedule& pixels,
                   const RingSink& sink, const Execution& execution) {
  int components = 0;
  for (const FieldTables* field : fields) components += field->components();
  // visit(index of the field, its arrays)
  const auto for_each_field = [&](std::span<double* const> arrays, const auto& visit) {
    for (std::size_t f = 0; f < fields.size(); ++f) {
      visit(f, arrays.first(fields[f]->components()));
      arrays = arrays.subspan(fields[f]->components());
    }
  };

  if (const Points* points = pixels.points()) {
    ComponentArrays all;
    for_each_field(all.reset(components, points->theta.size()), [&](std::size_t f, auto arrays) {
      evaluate_at(*fields[f], points->theta, points->phi, arrays, execution);
    });
    all.deliver({0, pixels.rings()}, sink, 0);
    return;
  }
  PerWorker<FieldsWorker> workers(execution);
  pixels.for_each_batch(execution, [&](const RingBatch& batch, int worker) {
    FieldsWorker& mine = workers.get(worker, fields);
    for_each_field(mine.arrays.reset(components, batch.pixels()),
                   [&](std::size_t f, auto arrays) { mine.evaluators[f]->sample(batch, arrays); });
    mine.arrays.deliver(batch, sink, worker);
  });
}

RingSink map_sink(const Grid& grid, std::span<double* const> maps) {
  return [&grid, targets = std::vector(maps.begin(), maps.end())](
             int, const Ring& ring, std::span<double* const> values, int) {
    for (std::size_t c = 0; c < targets.size(); ++c) store_ring(grid, ring, values[c], targets[c]);
  };
}

void sample_torus(int lmax, std::span<const int> spins, const TorusSource& source, const Grid& grid,
                  double epsilon, std::span<double* const> maps, const Execution& execution) {
  if (spins.empty()) return;
  const RingSchedule pixels(grid, lmax);
  const auto fields = make_oversampled_fields(lmax, spins, epsilon, execution);
  PerWorker<Buffer<Complex>> scratch(execution);
  source(
      [&](const TorusBlock& block, int worker) {
        for (int c = 0; c < fields->components(); ++c) {
          for (int i = 0; i < block.orders; i += kOrdersPerLine) {
            const int m = block.first_order + i;
            fields->store(c, m, line_of(block, c, m), scratch.get(worker));
          }
        }
      },
      stage(execution, 0, 0.8));
  const std::array<const FieldTables*, 1> list{fields.get()};
  sample_fields(list, pixels, map_sink(grid, maps), stage(execution, 0.8, 1));
}

void integrate_maps(int lmax, std::span<const int> spins, std::span<const double* const> maps,
                    const Grid& grid, double epsilon, const TorusSink& sink,
                    const Execution& execution) {
  if (spins.empty()) return;
  const RingSchedule pixels(rings_of(grid), lmax);
  RingQuadrature quadrature(lmax, spins, pixels, epsilon, execution);
  const RingSink take = quadrature.sink(execution);
  PerWorker<ComponentArrays> arrays(execution);
  const auto rings = pixels.rings();
  parallel_for(std::ssize(rings), stage(execution, 0, 0.2), [&](std::int64_t r, int worker) {
    const auto values = arrays.get(worker).reset(static_cast<int>(maps.size()), rings[r].count);
    for (std::size_t c = 0; c < maps.size(); ++c) load_ring(grid, rings[r], maps[c], values[c]);
    take(static_cast<int>(r), rings[r], values, worker);
  });
  sink(quadrature.producer(execution), stage(execution, 0.2, 1));
}

}  // namespace spinlens
