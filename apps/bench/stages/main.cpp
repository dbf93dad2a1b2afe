// Where the time of `lens` goes: stages_benchmark L NSIDE [REPEATS]
// What compression gains in the pass: stages_benchmark --pass L EPSILON [REPEATS]

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <numbers>
#include <numeric>
#include <string>
#include <string_view>
#include <vector>

#include <spinlens/lensing/simulator.hpp>

#include "core/cpu/delta/delta_kernels.hpp"
#include "core/cpu/delta/gradient.hpp"
#include "lensing/operators/sky_tables.hpp"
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
constexpr std::array kPassSpins{0, 2, 0};  // T, E and B, and phi

/// Planck's sky with tensors, so that B is not zero.
Realization draw_sky(int lmax) {
  Settings settings{
      .lmax = lmax,
      .model = {.unlensed = planck2018_spectra(), .tensor = planck2018_tensor_spectra()}};
  Realization drawn;
  Simulator(std::move(settings)).realize(0, {Product::unlensed_alm, Product::phi_alm}, {}, drawn);
  return drawn;
}

/// Multiply-adds per second, in the best of many short runs. work() returns how many it did.
template <class Work>
double best_rate(const Work& work) {
  double best = 0;
  for (int run = 0; run < 100; ++run) {
    double count = 0;
    const double seconds = seconds_of([&] { count = work(); });
    best = std::max(best, count / seconds);
  }
  return best;
}

/// The sum of what measure_rate() returns on all threads at once.
template <class Measure>
double total_rate(const Measure& measure_rate) {
  std::atomic<double> total = 0;
  parallel_for(default_threads(), {}, [&](std::int64_t, int) { total += measure_rate(); });
  return total;
}

/// The products of a group of lens's columns, without the recursion that makes their matrix.
double rate_of_products(int lmax, Direction direction) {
  constexpr int kColumns = 256;
  const DeltaKernels& kernels = delta_kernels();
  const int width = kernels.panel_width;
  const int rows = (lmax / 2 / kProductTerms + 1) * kProductTerms;
  Buffer<double> matrix(kTileLanes * kProductTerms);
  Buffer<double> by_degree(kColumns * (rows + 1));
  Buffer<double> by_k(kColumns * kProductTerms);
  for (Buffer<double>* buffer : {&matrix, &by_degree, &by_k})
    std::fill(buffer->begin(), buffer->end(), 1.0);
  std::array<TermRange, kTileLanes> terms;
  terms.fill({0, kProductTerms});
  const auto panels = [&](Buffer<double>& memory, int row) {
    return Panels{&memory[row * width], std::ssize(memory) / kColumns * width, kColumns / width};
  };
  return best_rate([&] {
    for (int row = 0; row < rows; row += kTileLanes) {
      const int within = row % kProductTerms;
      if (direction == Direction::forward) {
        kernels.multiply(direction, matrix.data(), terms.data(), panels(by_degree, row - within),
                         panels(by_k, within));
      } else {
        kernels.multiply(direction, matrix.data(), terms.data(), panels(by_k, 0),
                         panels(by_degree, row));
      }
    }
    return 1.0 * rows * kProductTerms * kColumns;
  });
}

/// What four real fields take for each l, k and m with k^2 + m^2 <= l^2, where Delta has not died
/// out.
double needed_multiply_adds(int lmax) { return 4 * std::numbers::pi / 12 * std::pow(lmax + 1, 3); }

void run_bare_pass(std::span<const AlmView> fields, double epsilon) {
  const int lmax = fields[0].lmax();
  const auto differentiate = [&](const TorusBlock& block, int) {
    std::vector<Complex> eastward(lmax + 1);
    for (int m = block.first_order; m < block.first_order + block.orders; ++m) {
      take_gradient(m, block.column(3, m), eastward);
    }
  };
  synthesis_pass(lmax, kPassSpins, column_reader(fields), differentiate, {}, epsilon);
}

/// Runs the tasks of so many threads one by one, and prints the share of the longest.
void report_tasks(std::span<const AlmView> fields, double epsilon, int threads) {
  const int lmax = fields[0].lmax();
  std::vector<double> seconds;
  for (int m = 0; m <= lmax;) {
    // The first run of each also makes the tables that all tasks share.
    auto last = std::chrono::steady_clock::now();
    double& least = seconds.emplace_back(INFINITY);
    synthesize_blocks(
        lmax, kPassSpins, std::vector(2, m), threads, column_reader(fields),
        [&](const TorusBlock& block, int) {
          const auto now = std::chrono::steady_clock::now();
          least = std::min(least, std::chrono::duration<double>(now - last).count());
          last = now;
          m = block.first_order + block.orders;
        },
        epsilon);
  }
  const double total = std::accumulate(seconds.begin(), seconds.end(), 0.0);
  fmt::print("For {} threads the pass has {} tasks, of {:.2f} s in all. The longest is {:.2f}%.\n",
             threads, seconds.size(), total,
             100 * *std::max_element(seconds.begin(), seconds.end()) / total);
}

/// The best seconds of each, and the best rates.
struct Figures {
  double pass = INFINITY, synthesis = INFINITY, remapping = INFINITY, whole = INFINITY;
  double exact_pass = INFINITY, serial = INFINITY;
  double peak = 0, forward = 0, adjoint = 0;
};

void measure(std::span<const AlmView> fields, const Healpix& grid, double pass_epsilon,
             Figures& best) {
  const int lmax = fields[0].lmax();
  const auto keep = [](double& least, const auto& call) {
    least = std::min(least, seconds_of(call));
  };
  best.peak = std::max(best.peak, total_rate([] { return best_rate(run_multiply_adds); }));
  best.forward = std::max(best.forward,
                          total_rate([&] { return rate_of_products(lmax, Direction::forward); }));
  best.adjoint = std::max(best.adjoint,
                          total_rate([&] { return rate_of_products(lmax, Direction::adjoint); }));
  keep(best.pass, [&] { run_bare_pass(fields, pass_epsilon); });
  keep(best.exact_pass, [&] { run_bare_pass(fields, 0); });

  Buffer<double> maps(3 * pixel_count(grid));
  seconds_in_parallel = 0;
  const double whole = seconds_of([&] {
    SkyTables tables(lmax, grid, kOptions);
    const Sky sky{{fields[0], fields[1], fields[2]}, fields[3]};
    tables.select(tables_to_lens(SkyTable::cmb, kOptions.method), true, false, {sky, {}});
    keep(best.synthesis, [&] { tables.fill(sky, {}); });
    keep(best.remapping, [&] {
      RingSchedule(grid, lmax).fill(View2<double>(maps, 3), tables.lensed(SkyTable::cmb, {}), {});
    });
  });
  best.whole = std::min(best.whole, whole);
  best.serial = std::min(best.serial, whole - seconds_in_parallel);
}

void report(int lmax, int nside, int repeats) {
  const Realization drawn = draw_sky(lmax);
  const auto field = [&](Product product, int row) {
    return AlmView(drawn.at(product).complex.data() + row * alm_size(lmax), lmax);
  };
  const std::array fields{field(Product::unlensed_alm, 0), field(Product::unlensed_alm, 1),
                          field(Product::unlensed_alm, 2), field(Product::phi_alm, 0)};
  const Healpix grid{nside};
  const double pass_epsilon = SkyTables(lmax, grid, kOptions).pass_epsilon();
  Figures best;
  for (int repeat = 0; repeat < repeats; ++repeat) measure(fields, grid, pass_epsilon, best);

  const int threads = default_threads();
  fmt::print("L = {}, nside {}, {}, {} threads\n", lmax, nside, instruction_set(), threads);
  const auto row = [&](std::string_view name, double seconds) {
    fmt::print("{:<42}{:8.3f} s {:6.1f}%\n", name, seconds, 100 * seconds / best.whole);
  };
  row("The Delta pass", best.pass);
  row("FFTs in theta", best.synthesis - best.pass);
  row("Deflection, FFTs in phi, interpolation", best.remapping);
  row("The whole", best.whole);
  fmt::print("The pass has an epsilon of {:.1e}. An exact one takes {:.2f} times as long.\n",
             pass_epsilon, best.exact_pass / best.pass);
  fmt::print(
      "Of the peak of {:.1f} GFlop/s, the exact pass reaches {:.1f}%. Its matrix product "
      "reaches {:.1f}% forward and {:.1f}% in the adjoint.\n",
      2e-9 * best.peak, 100 * needed_multiply_adds(lmax) / best.exact_pass / best.peak,
      100 * best.forward / best.peak, 100 * best.adjoint / best.peak);
  if (threads > 1) {
    fmt::print("{:.1f} ms are serial, {:.2f}% of all the work.\n", 1e3 * best.serial,
               100 * best.serial / (best.serial + threads * (best.whole - best.serial)));
  }
  report_tasks(fields, pass_epsilon, 128);
}

/// A whole pass of lens's fields, with its set-up. Its time does not depend on their values.
double seconds_of_pass(Direction direction, int lmax, double epsilon) {
  const auto read = [](int, int, std::span<Complex> alm) { std::ranges::fill(alm, 1.0); };
  const auto produce = [](const TorusBlock& block, int) {
    std::fill_n(block.data, component_spins(kPassSpins).size() * block.orders * (block.lmax + 1),
                1.0);
  };
  const auto ignore = [](const auto&...) {};
  return seconds_of([&] {
    if (direction == Direction::forward) {
      synthesis_pass(lmax, kPassSpins, read, ignore, {}, epsilon);
    } else {
      adjoint_pass(lmax, kPassSpins, produce, ignore, {}, epsilon);
    }
  });
}

void report_compression(int lmax, double epsilon, int repeats) {
  fmt::print("L = {}, epsilon {:.1e}, {}, {} threads\n", lmax, epsilon, instruction_set(),
             default_threads());
  for (const Direction direction : {Direction::forward, Direction::adjoint}) {
    double exact = INFINITY;
    double compressed = INFINITY;
    for (int repeat = 0; repeat < repeats; ++repeat) {
      exact = std::min(exact, seconds_of_pass(direction, lmax, 0));
      compressed = std::min(compressed, seconds_of_pass(direction, lmax, epsilon));
    }
    fmt::print("{:<8}{:8.3f} s exact, {:8.3f} s compressed: {:.2f} times as fast\n",
               direction == Direction::forward ? "Forward" : "Adjoint", exact, compressed,
               exact / compressed);
  }
}

}  // namespace
}  // namespace spinlens

int main(int argc, char** argv) {
  const bool pass_alone = argc > 1 && std::string_view(argv[1]) == "--pass";
  const std::vector<std::string> values(argv + (pass_alone ? 2 : 1), argv + argc);
  if (values.size() != 2 && values.size() != 3) {
    fmt::print(stderr,
               "Usage: stages_benchmark L NSIDE [REPEATS]\n"
               "       stages_benchmark --pass L EPSILON [REPEATS]\n");
    return 2;
  }
  const int repeats = values.size() == 3 ? std::stoi(values[2]) : 3;
  if (pass_alone) {
    spinlens::report_compression(std::stoi(values[0]), std::stod(values[1]), repeats);
  } else {
    spinlens::report(std::stoi(values[0]), std::stoi(values[1]), repeats);
  }
}
