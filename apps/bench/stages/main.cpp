// Where the time of `lens` goes, and what compression gains: stages_benchmark L NSIDE [REPEATS]

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <map>
#include <string>

#include <spinlens/lensing/simulator.hpp>

#include "core/engine/pass.hpp"
#include "lensing/operators/sky_tables.hpp"

namespace spinlens {
namespace {

constexpr std::array kPassSpins{0, 2, 0};  // T, E and B, and phi

// Keeps the shortest time of each stage.
struct Stopwatch {
  template <class Call>
  void time(const std::string& stage, const Call& call) {
    const auto start = std::chrono::steady_clock::now();
    call();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    double& least = seconds.try_emplace(stage, taken.count()).first->second;
    least = std::min(least, taken.count());
  }

  std::map<std::string, double> seconds;
};

// Bare passes, whose time does not depend on the values.
void time_passes(const PassPlan& pass, const std::string& kind, Stopwatch& watch) {
  const std::vector<AlmSource> ones(
      4, [](int, std::span<Complex> alm) { std::ranges::fill(alm, 1.0); });
  const auto produce = [](const TorusBlock& block, int) {
    std::fill_n(block.data, 4 * block.orders * (block.kmax + 1), 1.0);
  };
  const auto ignore = [](const auto&...) {};
  watch.time(kind, [&] { run_pass(pass, kPassSpins, ones, ignore, {}); });
  watch.time(kind + " adjoint", [&] {
    run_adjoint_pass(pass, kPassSpins, produce, std::vector<AlmSink>(4, ignore), {});
  });
}

void report(int lmax, int nside, int repeats) {
  // Tensors, so that B is not zero.
  Realization drawn;
  Simulator({.lmax = lmax, .model = {planck2018_spectra(), planck2018_tensor_spectra()}})
      .realize(0, {Product::unlensed_alm, Product::phi_alm}, {}, drawn);
  const View2<const Complex> teb(drawn.at(Product::unlensed_alm).complex, 3);
  const SkyFields fields({{AlmView(teb[0]), AlmView(teb[1]), AlmView(teb[2])},
                          AlmView(drawn.at(Product::phi_alm).complex)});
  const RingSchedule pixels(Healpix{nside}, lmax);
  Buffer<double> maps(3 * pixels.geometry().pixel_count());

  Stopwatch watch;
  for (int repeat = 0; repeat < repeats; ++repeat) {
    TableStore store;
    SkyTables sky({.lensed = {&stokes_parameters()}}, fields.names(), {fields, {}}, lmax,
                  pixels.geometry(), {.epsilon = 3e-8}, store);
    watch.time("synthesis", [&] { sky.synthesize(fields, {}); });
    watch.time("evaluation", [&] {
      write_maps(sky.lensed(stokes_parameters()), pixels, View2<double>(maps, 3), {});
    });
    time_passes(store.at(stokes_parameters().name).plan().pass, "pass", watch);
    time_passes({lmax}, "exact pass", watch);
  }

  auto& seconds = watch.seconds;
  fmt::print("L = {}, nside {}, {}, {} threads\n", lmax, nside, instruction_set(),
             default_threads());
  const auto row = [whole = seconds["synthesis"] + seconds["evaluation"]](const char* name,
                                                                          double own) {
    fmt::print("{:<42}{:8.3f} s {:6.1f}%\n", name, own, 100 * own / whole);
  };
  row("The Delta pass", seconds["pass"]);
  row("FFTs in theta", seconds["synthesis"] - seconds["pass"]);
  row("Deflection, FFTs in phi, interpolation", seconds["evaluation"]);
  fmt::print("An exact pass takes {:.2f} times as long, and its adjoint {:.2f} times.\n",
             seconds["exact pass"] / seconds["pass"],
             seconds["exact pass adjoint"] / seconds["pass adjoint"]);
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
