#include "bench/experiments.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <chrono>
#include <cmath>
#include <random>
#include <stdexcept>

#include <spinlens/core/machine.hpp>
#include <spinlens/core/transform.hpp>
#include <spinlens/lensing/lens.hpp>
#include <spinlens/lensing/simulator.hpp>

namespace spinlens::bench {
namespace {

// The wall-clock seconds of the fastest call. Quick calls are repeated.
template <class Call>
double best_time(const Call& call) {
  constexpr int kMostRepeats = 5;
  constexpr double kEnoughSeconds = 0.5;
  double best = INFINITY;
  double spent = 0;
  for (int repeat = 0; repeat < kMostRepeats && spent < kEnoughSeconds; ++repeat) {
    const auto start = std::chrono::steady_clock::now();
    call();
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    best = std::min(best, seconds.count());
    spent += seconds.count();
  }
  return best;
}

// Accumulates the relative L2 error of some values.
class L2Error {
 public:
  template <class Value>
  void add(Value actual, Value expected) {
    error_ += std::norm(actual - expected);
    norm_ += std::norm(expected);
  }
  [[nodiscard]] double value() const { return std::sqrt(error_ / norm_); }

 private:
  double error_ = 0;
  double norm_ = 0;
};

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

  [[nodiscard]] Row errors() const {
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
    return {{"l2_error", l2.value()},
            {"rms_error", std::sqrt(sum / count)},
            {"max_error", std::sqrt(largest)}};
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

Rows measure_accuracy(const Trial& trial) {
  Rows rows;
  for (const int spin : {0, 2, kHighSpin}) {
    RoundTrip trip(trial, {spin});
    trip.time_synthesis();
    trip.time_analysis();
    rows.push_back({{"L", trial.lmax}, {"spin", spin}});
    rows.back().update(trip.errors());
  }
  return rows;
}

Rows measure_scaling(const Trial& trial) {
  RoundTrip trip(trial, {kHighSpin});
  return {Row{{"L", trial.lmax},
              {"synthesis_s", trip.time_synthesis()},
              {"analysis_s", trip.time_analysis()}}};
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
  return {Row{{"L", lmax}, {"synthesis_s", out}, {"analysis_s", in}, {"l2_error", error.value()}}};
}

Rows measure_spins(const Trial& trial) {
  const std::vector<int> spins{0, 1, 2, 3, kHighSpin};
  RoundTrip trip(trial, spins);
  const auto row = [&](const char* direction, auto time) -> Row {
    const double together = (trip.*time)(spins.size(), {});
    const double apart = (trip.*time)(1, {});
    return {{"L", trial.lmax},
            {"direction", direction},
            {"together_s", together},
            {"apart_s", apart},
            {"speedup", apart / together}};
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
      const MemoryLimit limit = memory_limit();
      if (const std::int64_t bytes = DeltaTable::bytes(trial.lmax); bytes > limit.bytes) {
        trial.note(
            fmt::format("a table of Delta up to lmax {} takes {:.1f} GB, but {} allows {:.1f} GB",
                        trial.lmax, bytes / 1e9, limit.source, limit.bytes / 1e9));
        continue;
      }
      setup = best_time([&] {
        options.table = {};
        options.table = DeltaTable(trial.lmax, trial.execution);
      });
    }
    rows.push_back({{"L", trial.lmax},
                    {"recursion", recursion_name(recursion)},
                    {"setup_s", setup},
                    {"synthesis_s", trip.time_synthesis(1, options)},
                    {"analysis_s", trip.time_analysis(1, options)},
                    {"l2_error", trip.errors()["l2_error"]}});
  }
  return rows;
}

struct PixelSample {
  Points centres;
  std::vector<std::int64_t> pixels;
};

// Evenly spaced in the map, from its first pixel to its last.
PixelSample sample_pixels(const Geometry& grid) {
  constexpr int kSamples = 128;
  std::vector<double> theta(grid.pixel_count());
  std::vector<double> phi(theta.size());
  grid.angles(theta, phi);
  PixelSample sample;
  for (int i = 0; i < kSamples; ++i) {
    const std::int64_t pixel =
        sample.pixels.emplace_back(i * (std::ssize(theta) - 1) / (kSamples - 1));
    sample.centres.theta.push_back(theta[pixel]);
    sample.centres.phi.push_back(phi[pixel]);
  }
  return sample;
}

Realization draw_planck_sky(const Trial& trial, const Geometry& grid) {
  Settings settings{.lmax = trial.lmax, .model = {.unlensed = planck2018_spectra()}, .grid = grid};
  settings.model.unlensed.resize(trial.lmax);
  Realization drawn;
  Simulator(std::move(settings))
      .realize(0, {Product::unlensed_alm, Product::phi_alm}, {}, drawn, trial.execution);
  return drawn;
}

Rows measure_lensing(const Trial& trial) {
  const int lmax = trial.lmax;
  const Healpix grid{static_cast<int>(std::bit_ceil(static_cast<unsigned>(lmax + 1) / 2))};
  const Realization drawn = draw_planck_sky(trial, grid);
  const auto field = [&](Product product, int row) {
    return AlmView(drawn.at(product).complex.data() + row * alm_size(lmax), lmax);
  };
  const Sky sky{{field(Product::unlensed_alm, 0), field(Product::unlensed_alm, 1),
                 field(Product::unlensed_alm, 2)},
                field(Product::phi_alm, 0)};

  const PixelSample sample = sample_pixels(grid);
  const std::size_t samples = sample.pixels.size();
  std::vector<double> exact(3 * samples);
  lens(sky, sample.centres, exact, {Method::direct}, trial.execution);

  Rows rows;
  const std::int64_t pixels = pixel_count(grid);
  std::vector<double> maps(3 * pixels);
  for (const double epsilon : {1e-4, 1e-7, 1e-10}) {
    const double seconds = best_time([&] {
      lens(sky, grid, maps, {Method::interpolation, epsilon}, trial.execution);
    });
    L2Error t;
    L2Error p;
    for (int map = 0; map < 3; ++map) {
      for (std::size_t i = 0; i < samples; ++i) {
        (map == 0 ? t : p).add(maps[map * pixels + sample.pixels[i]], exact[map * samples + i]);
      }
    }
    rows.push_back({{"L", lmax},
                    {"nside", grid.nside},
                    {"epsilon", epsilon},
                    {"lens_s", seconds},
                    {"t_error", t.value()},
                    {"p_error", p.value()}});
  }
  return rows;
}

}  // namespace

std::span<const Experiment> all_experiments() {
  static const std::vector<Experiment> kExperiments{
      {"accuracy",
       "white noise to a map and back; rms and max are of each coefficient's relative error", 1024,
       measure_accuracy},
      {"scaling", "one complex field of spin 13", 2048, measure_scaling},
      {"stokes", "T, E and B to T, Q and U, and back", 1024, measure_stokes},
      {"spins", "the complex fields of spins 0, 1, 2, 3 and 13, in one pass and in five", 1024,
       measure_spins},
      {"recursions",
       "one complex field of spin 2 by each source of Delta; the setup makes the table", 512,
       measure_recursions},
      {"lensing",
       "a Planck 2018 sky onto HEALPix; errors are against direct sums at sampled pixels", 1024,
       measure_lensing}};
  return kExperiments;
}

const Experiment& experiment_named(const std::string& name) {
  std::string names;
  for (const Experiment& experiment : all_experiments()) {
    if (experiment.name == name) return experiment;
    names += (names.empty() ? "" : ", ") + experiment.name;
  }
  throw std::invalid_argument(
      fmt::format("there is no experiment '{}'. Choose from {}", name, names));
}

}  // namespace spinlens::bench
