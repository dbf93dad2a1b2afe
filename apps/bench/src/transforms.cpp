#include <random>
#include <stdexcept>

#include <spinlens/core/transform.hpp>

#include "measurements.hpp"

namespace spinlens::bench {
namespace {

Equiangular least_grid(int lmax) { return {lmax + 2, 2 * lmax + 1}; }

class WhiteNoise {
 public:
  explicit WhiteNoise(int seed) : engine_(seed) {}
  Complex operator()() { return {normal_(engine_), normal_(engine_)}; }

 private:
  std::mt19937_64 engine_;
  std::normal_distribution<double> normal_;
};

// Complex fields of white noise, with room for their maps and for the coefficients that come back.
class RoundTrip {
 public:
  RoundTrip(const Trial& trial, std::vector<int> spins)
      : execution_(trial.execution),
        spins_(std::move(spins)),
        grid_(least_grid(trial.lmax)),
        size_(spin_alm_size(trial.lmax)),
        pixels_(pixel_count(grid_)),
        alms_(spins_.size() * size_),
        back_(alms_.size()),
        maps_(spins_.size() * pixels_) {
    WhiteNoise noise(trial.lmax);
    for (std::size_t field = 0; field < spins_.size(); ++field) {
      const auto first = spin_alm_index(spins_[field], -spins_[field]);
      const auto alm = std::span(alms_).subspan(field * size_, size_);
      std::generate(alm.begin() + first, alm.end(), std::ref(noise));
    }
  }

  // Each call of the library takes `batch` fields.
  double time_synthesis(std::size_t batch = 1, const TransformOptions& options = {}) {
    return time_batches(batch, alms_, [&](auto alms, auto spins, auto maps) {
      synthesis(alms, spins, grid_, maps, options, execution_);
    });
  }

  double time_analysis(std::size_t batch = 1, const TransformOptions& options = {}) {
    return time_batches(batch, back_, [&](auto alms, auto spins, auto maps) {
      analysis(maps, spins, grid_, alms, options, execution_);
    });
  }

  struct Errors {
    double l2, rms, max;
  };

  [[nodiscard]] Errors errors() const {
    L2Error l2;
    double sum = 0;
    double largest = 0;
    double count = 0;
    for (std::size_t i = 0; i < alms_.size(); ++i) {
      l2.add(back_[i], alms_[i]);
      if (alms_[i] == 0.0) continue;
      const double square = std::norm(back_[i] - alms_[i]) / std::norm(alms_[i]);
      sum += square;
      largest = std::max(largest, square);
      ++count;
    }
    return {l2.value(), std::sqrt(sum / count), std::sqrt(largest)};
  }

 private:
  template <class Transform>
  double time_batches(std::size_t batch, std::span<Complex> alms, const Transform& transform) {
    return best_time([&] {
      for (std::size_t first = 0; first < spins_.size(); first += batch) {
        transform(alms.subspan(first * size_, batch * size_),
                  std::span(spins_).subspan(first, batch),
                  std::span(maps_).subspan(first * pixels_, batch * pixels_));
      }
    });
  }

  const Execution& execution_;
  std::vector<int> spins_;
  Equiangular grid_;
  std::size_t size_;
  std::size_t pixels_;
  std::vector<Complex> alms_;
  std::vector<Complex> back_;
  std::vector<Complex> maps_;
};

Alm real_white_noise(int lmax, WhiteNoise& noise) {
  Alm alm(lmax);
  for (int m = 0; m <= lmax; ++m) {
    for (int l = std::max(m, 2); l <= lmax; ++l) alm(l, m) = m == 0 ? noise().real() : noise();
  }
  return alm;
}

}  // namespace

Rows measure_accuracy(const Trial& trial) {
  Rows rows;
  for (const int spin : {0, 2, kHighSpin}) {
    RoundTrip trip(trial, {spin});
    trip.time_synthesis();
    trip.time_analysis();
    const auto errors = trip.errors();
    rows.push_back({trial.lmax, spin, errors.l2, errors.rms, errors.max});
  }
  return rows;
}

Rows measure_scaling(const Trial& trial) {
  RoundTrip trip(trial, {kHighSpin});
  return {{trial.lmax, trip.time_synthesis(), trip.time_analysis()}};
}

Rows measure_stokes(const Trial& trial) {
  const int lmax = trial.lmax;
  WhiteNoise noise(lmax);
  const Teb<Alm> alm{real_white_noise(lmax, noise), real_white_noise(lmax, noise),
                     real_white_noise(lmax, noise)};
  Teb<Alm> back{Alm(lmax), Alm(lmax), Alm(lmax)};
  const Geometry grid = least_grid(lmax);
  std::vector<double> maps(3 * pixel_count(grid));
  const double out = best_time([&] {
    alm2map(Teb<AlmView>{alm.t, alm.e, alm.b}, grid, {maps, 3}, {}, trial.execution);
  });
  const double in = best_time([&] {
    map2alm({maps, 3}, grid, Teb<AlmRef>{back.t, back.e, back.b}, {}, trial.execution);
  });
  L2Error error;
  for (const auto field : {&Teb<Alm>::t, &Teb<Alm>::e, &Teb<Alm>::b}) {
    for (std::int64_t i = 0; i < alm_size(lmax); ++i) {
      error.add((back.*field).values()[i], (alm.*field).values()[i]);
    }
  }
  return {{lmax, out, in, error.value()}};
}

Rows measure_spins(const Trial& trial) {
  const std::vector<int> spins{0, 1, 2, 3, kHighSpin};
  RoundTrip trip(trial, spins);
  const auto row = [&](const char* direction, auto time) -> std::vector<Cell> {
    const double together = (trip.*time)(spins.size(), {});
    const double apart = (trip.*time)(1, {});
    return {trial.lmax, direction, together, apart, apart / together};
  };
  return {row("synthesis", &RoundTrip::time_synthesis), row("analysis", &RoundTrip::time_analysis)};
}

Rows measure_recursions(const Trial& trial) {
  Rows rows;
  RoundTrip trip(trial, {2});
  for (const Recursion recursion :
       {Recursion::degree, Recursion::risbo, Recursion::trapani, Recursion::table}) {
    TransformOptions options{recursion};
    double setup = 0;
    if (recursion == Recursion::table) {
      try {
        setup = best_time([&] {
          options.table = {};
          options.table = DeltaTable(trial.lmax, trial.execution);
        });
      } catch (const std::invalid_argument& refusal) {
        trial.note(refusal.what());
        continue;
      }
    }
    rows.push_back({trial.lmax, std::string(recursion_name(recursion)), setup,
                    trip.time_synthesis(1, options), trip.time_analysis(1, options),
                    trip.errors().l2});
  }
  return rows;
}

}  // namespace spinlens::bench
