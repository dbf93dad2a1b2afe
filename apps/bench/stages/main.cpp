// Where the time of `lens` goes: stages_benchmark L NSIDE [REPEATS]

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <numbers>
#include <string>
#include <string_view>

#include <spinlens/lensing/simulator.hpp>

#include "core/base/parallel.hpp"
#include "core/delta/delta_pass.hpp"
#include "lensing/remap/lenser.hpp"
#include "stages/peak.hpp"

namespace {

template <class Call>
double seconds_of(const Call& call) {
  const auto start = std::chrono::steady_clock::now();
  call();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double seconds_in_parallel = 0;

}  // namespace

// The linker sends each of OpenMP's parallel regions through here.
extern "C" void __real_GOMP_parallel(void (*)(void*), void*, unsigned, unsigned);
extern "C" void __wrap_GOMP_parallel(void (*body)(void*), void* data, unsigned threads,
                                     unsigned flags) {
  seconds_in_parallel += seconds_of([&] { __real_GOMP_parallel(body, data, threads, flags); });
}

namespace spinlens {
namespace {

constexpr LensOptions kOptions{.epsilon = 3e-8};

/// Planck's sky with tensors, so that B is not zero.
Realization draw_sky(int lmax) {
  Settings settings{
      .lmax = lmax,
      .model = {.unlensed = planck2018_spectra(), .tensor = planck2018_tensor_spectra()}};
  Realization drawn;
  Simulator(std::move(settings)).realize(0, {Product::unlensed_alm, Product::phi_alm}, {}, drawn);
  return drawn;
}

double peak_multiply_adds_per_second() {
  std::atomic<double> count = 0;
  const double seconds = seconds_of([&] {
    parallel_for(256 * default_threads(), {},
                 [&](std::int64_t, int) { count += run_multiply_adds(); });
  });
  return count / seconds;
}

/// What four scalars take for each l, k and m with k^2 + m^2 <= l^2, where Delta has not died out:
/// two for the recursion, and one for each scalar.
double needed_multiply_adds(int lmax) { return 6 * std::numbers::pi / 12 * std::pow(lmax + 1, 3); }

void run_bare_pass(const std::array<AlmView, 4>& fields) {
  const auto read = [&](int field, int m, std::span<Complex> column) {
    std::copy_n(&fields[field](m, m), column.size(), column.begin());
  };
  synthesis_pass(fields[0].lmax(), std::array{0, 0, 0, 0}, read, [](const TorusBlock&, int) {}, {});
}

/// The best seconds of each, and the best rate.
struct Figures {
  double pass = INFINITY, synthesis = INFINITY, remapping = INFINITY, whole = INFINITY;
  double serial = INFINITY;
  double peak = 0;
};

void measure(const Sky& sky, const Healpix& grid, Figures& best) {
  const auto keep = [](double& least, const auto& call) {
    least = std::min(least, seconds_of(call));
  };
  best.peak = std::max(best.peak, peak_multiply_adds_per_second());
  keep(best.pass, [&] { run_bare_pass({sky.cmb.t, sky.cmb.e, sky.cmb.b, sky.phi}); });

  Buffer<double> maps(3 * pixel_count(grid));
  const LenserOutputs outputs{.lensed_map = maps};
  seconds_in_parallel = 0;
  const double whole = seconds_of([&] {
    Lenser lenser(sky.phi.lmax(), grid, kOptions);
    keep(best.synthesis, [&] { lenser.synthesize(sky, outputs, {}); });
    keep(best.remapping, [&] { lenser.remap(outputs, {}); });
  });
  best.whole = std::min(best.whole, whole);
  best.serial = std::min(best.serial, whole - seconds_in_parallel);
}

void report(int lmax, int nside, int repeats) {
  const Realization drawn = draw_sky(lmax);
  const auto field = [&](Product product, int row) {
    return AlmView(drawn.at(product).complex.data() + row * alm_size(lmax), lmax);
  };
  const Sky sky{{field(Product::unlensed_alm, 0), field(Product::unlensed_alm, 1),
                 field(Product::unlensed_alm, 2)},
                field(Product::phi_alm, 0)};
  Figures best;
  for (int repeat = 0; repeat < repeats; ++repeat) measure(sky, Healpix{nside}, best);

  const int threads = default_threads();
  fmt::print("L = {}, nside {}, {}, {} threads\n", lmax, nside, instruction_set(), threads);
  const auto row = [&](std::string_view name, double seconds) {
    fmt::print("{:<42}{:8.3f} s {:6.1f}%\n", name, seconds, 100 * seconds / best.whole);
  };
  row("The Delta pass", best.pass);
  row("Raising spins, FFTs in theta", best.synthesis - best.pass);
  row("Deflection, FFTs in phi, interpolation", best.remapping);
  row("The whole", best.whole);
  fmt::print("The pass runs at {:.1f}% of the peak of {:.1f} GFlop/s.\n",
             100 * needed_multiply_adds(lmax) / best.pass / best.peak, 2e-9 * best.peak);
  if (threads > 1) {
    fmt::print("{:.1f} ms are serial, {:.2f}% of all the work.\n", 1e3 * best.serial,
               100 * best.serial / (best.serial + threads * (best.whole - best.serial)));
  }
}

}  // namespace
}  // namespace spinlens

int main(int argc, char** argv) {
  if (argc != 3 && argc != 4) {
    fmt::print(stderr, "Usage: stages_benchmark L NSIDE [REPEATS]\n");
    return 2;
  }
  spinlens::report(std::stoi(argv[1]), std::stoi(argv[2]), argc == 4 ? std::stoi(argv[3]) : 3);
}
