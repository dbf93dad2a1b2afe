#include "core/cpu/equiangular/meridian_stage.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <numbers>

#include <spinlens/core/parallel.hpp>

#include "core/base/complex.hpp"
#include "core/cpu/equiangular/quadrature.hpp"
#include "core/cpu/fft/any_fft.hpp"
#include "core/cpu/fft/even_odd.hpp"

// On the circle of theta, the column of order m is even or odd as m + spin is. So the columns of
// m = 2 n and 2 n + 1 share the FFT of their sum, and their symmetry parts them again.

namespace spinlens {
namespace {

// The orders that cross between columns and rings together: a few cache lines of each ring.
constexpr int kStripOrders = 16;
constexpr int kStripPairs = kStripOrders / 2;

// Some orders of one component, the first of them even.
struct Strip {
  int component;
  int first_order;
  int orders;
  double symmetry;  // Of the even orders: +1 or -1

  [[nodiscard]] int pairs() const { return (orders + 1) / 2; }
};

template <class Visit>
void for_each_strip(const TorusBlock& block, std::span<const int> spins, const Visit& visit) {
  const int end = block.first_order + block.orders;
  int component = 0;
  for (const int spin : spins) {
    for (int part = 0; part < component_count(spin); ++part, ++component) {
      for (int m = block.first_order; m < end; m += kStripOrders) {
        visit(Strip{component, m, std::min(kStripOrders, end - m), spin % 2 == 0 ? 1.0 : -1.0});
      }
    }
  }
}

// A strip's samples on the whole circle, one row for each pair of orders.
class StripCircles {
 public:
  // Rows are staggered by a cache line, lest they all compete for the same sets.
  explicit StripCircles(int length)
      : length_(length), stride_((length + 7) / 8 * 8 + 4), values_(kStripPairs * stride_) {}

  Complex* circle(int pair) { return values_.data() + pair * stride_; }

  // Writes twice each order's part of the circles. Here and below the loops work on copies, which
  // the compiler need not read again after each store.
  void store(Strip strip, const RingSpectra& spectra) {
    const Segment segment(strip, spectra);
    const std::ptrdiff_t stride = stride_;
    for (int ring = 0; ring < segment.rings; ++ring) {
      segment.prefetch(ring);
      const Complex* near = circle(0) + ring;
      const Complex* far = circle(0) + (ring == 0 ? 0 : length_ - ring);
      for (int pair = 0; pair < strip.pairs(); ++pair) {
        const Packed here = packed(near[pair * stride]);
        const Packed there = strip.symmetry * packed(far[pair * stride]);
        segment.write(ring, 2 * pair, here + there);
        segment.write(ring, 2 * pair + 1, here - there);
      }
    }
  }

  // A pole is its own mirror image, and is multiplied by `pole_weight`.
  void load(Strip strip, const RingSpectra& spectra, double pole_weight) {
    const bool has_poles = length_ < 2 * spectra.rings;
    const Segment segment(strip, spectra);
    const std::ptrdiff_t stride = stride_;
    for (int ring = 0; ring < segment.rings; ++ring) {
      segment.prefetch(ring);
      const bool is_pole = has_poles && (ring == 0 || ring == segment.rings - 1);
      Complex* near = circle(0) + ring;
      Complex* far = circle(0) + (length_ - ring - (has_poles ? 0 : 1));
      for (int pair = 0; pair < strip.pairs(); ++pair) {
        const Packed first = segment.read(ring, 2 * pair);
        const Packed second = segment.read(ring, 2 * pair + 1);
        if (is_pole) {
          // An odd column vanishes here. Whatever the map holds instead must not reach its partner.
          put(near[pair * stride], pole_weight * (strip.symmetry > 0 ? first : second));
        } else {
          put(near[pair * stride], first + second);
          put(far[pair * stride], strip.symmetry * (first - second));
        }
      }
    }
  }

 private:
  // Where a strip lies in each ring's spectrum, which keeps one number for order 0.
  struct Segment {
    Segment(const Strip& strip, const RingSpectra& spectra)
        : skipped(strip.first_order == 0 ? 1 : 0),
          parts(2 * strip.orders - skipped),
          rings(spectra.rings),
          stride(spectra.ring_stride()),
          first(spectra.first_ring(strip.component) + (2 * strip.first_order - 1 + skipped)) {}

    [[nodiscard]] double* at(int ring) const { return first + ring * stride; }
    // The strip's order i, which is zero past the last.
    [[nodiscard]] Packed read(int ring, int i) const {
      if (i < skipped) return Packed{*at(ring), 0};
      return 2 * i - skipped < parts ? packed(order(ring, i)) : Packed{};
    }
    void write(int ring, int i, Packed value) const {
      if (i < skipped) {
        *at(ring) = value[0];
      } else if (2 * i - skipped < parts) {
        put(order(ring, i), value);
      }
    }
    [[nodiscard]] Complex& order(int ring, int i) const {
      return *reinterpret_cast<Complex*>(at(ring) + 2 * i - skipped);
    }
    // Rings lie too far apart for the hardware to foresee them.
    // Unless it is inlined first, GCC finds that it has no effect and drops it.
    [[gnu::always_inline]] void prefetch(int ring) const {
      constexpr int kAhead = 8;
      constexpr int kPartsPerLine = 8;
      const double* later = at(std::min(ring + kAhead, rings - 1));
      for (int i = 0; i < parts; i += kPartsPerLine) __builtin_prefetch(later + i);
      __builtin_prefetch(later + parts - 1);
    }

    int skipped;
    int parts;
    int rings;
    std::int64_t stride;
    double* first;
  };

  int length_;
  std::ptrdiff_t stride_;
  Buffer<Complex> values_;
};

struct MeridianScratch {
  MeridianScratch(const AnyFft& fft, int lmax)
      : circles(fft.length()), series(fft.length()), work(fft), spare_column(lmax + 1) {}

  // The even column and the odd one. The last pair of an even band limit gets a spare one.
  std::array<Complex*, 2> columns(const TorusBlock& block, const Strip& strip, int pair) {
    const int m = strip.first_order + 2 * pair;
    Complex* first = block.column(strip.component, m).data();
    Complex* second =
        m < block.kmax ? block.column(strip.component, m + 1).data() : spare_column.data();
    return strip.symmetry > 0 ? std::array{first, second} : std::array{second, first};
  }

  StripCircles circles;
  Buffer<Complex> series;
  AnyFft::Scratch work;
  std::vector<Complex> spare_column;
};

// What the workers of either direction share.
struct MeridianPlan {
  MeridianPlan(std::span<const int> all_spins, const RingSpectra& ring_spectra, int length,
               Fft::Kind kind, const Execution& execution)
      : spins(all_spins.begin(), all_spins.end()),
        spectra(ring_spectra),
        fft(length, kind),
        halves(spectra.lmax + 1, 0.5),
        scratches(execution) {}

  std::vector<int> spins;
  RingSpectra spectra;
  AnyFft fft;
  std::vector<double> halves;
  PerWorker<MeridianScratch> scratches;
};

// Takes the Fourier series of samples on the circle to the integrals that an analysis needs.
class ExactRule {
 public:
  // The scale is 2 pi from the longitudes, over the FFT's length.
  ExactRule(int length, bool has_poles, int lmax, const Execution& execution)
      : quadrature_(length / 2 - 1, lmax, 2 * std::numbers::pi / length), scratches_(execution) {
    for (int i = 0; !has_poles && i < length; ++i) {
      shifts_.push_back(
          std::polar(1.0, -std::numbers::pi * (2 * i < length ? i : i - length) / length));
    }
  }

  void operator()(std::span<Complex> series, int worker) {
    for (std::size_t i = 0; i < shifts_.size(); ++i) series[i] = product(series[i], shifts_[i]);
    quadrature_(series, scratches_.get(worker, quadrature_));
  }

 private:
  Quadrature quadrature_;
  std::vector<Complex> shifts_;  // By half a step, where the first ring lies there
  PerWorker<Quadrature::Scratch> scratches_;
};

}  // namespace

TorusCallback meridian_synthesis(std::span<const int> spins, const RingSpectra& spectra,
                                 const Execution& execution) {
  const auto plan = std::make_shared<MeridianPlan>(spins, spectra, 2 * (spectra.rings - 1),
                                                   Fft::Kind::backward, execution);
  return [plan](const TorusBlock& block, int worker) {
    MeridianScratch& scratch = plan->scratches.get(worker, plan->fft, block.kmax);
    for_each_strip(block, plan->spins, [&](const Strip& strip) {
      for (int pair = 0; pair < strip.pairs(); ++pair) {
        const auto [even, odd] = scratch.columns(block, strip, pair);
        join_columns(even, odd, plan->halves, scratch.series);
        plan->fft(scratch.series.data(), scratch.circles.circle(pair), scratch.work);
      }
      scratch.circles.store(strip, plan->spectra);
    });
  };
}

TorusCallback meridian_analysis(std::span<const int> spins, const RingSpectra& spectra,
                                MeridianRule rule, const Execution& execution) {
  const bool has_poles = rule != MeridianRule::exact_without_poles;
  const int length = 2 * (spectra.rings - (has_poles ? 1 : 0));
  const auto plan =
      std::make_shared<MeridianPlan>(spins, spectra, length, Fft::Kind::forward, execution);
  const auto exact = rule == MeridianRule::adjoint
                         ? nullptr
                         : std::make_shared<ExactRule>(length, has_poles, spectra.lmax, execution);
  return [plan, exact](const TorusBlock& block, int worker) {
    MeridianScratch& scratch = plan->scratches.get(worker, plan->fft, block.kmax);
    for_each_strip(block, plan->spins, [&](const Strip& strip) {
      scratch.circles.load(strip, plan->spectra, exact ? 1 : 2);
      for (int pair = 0; pair < strip.pairs(); ++pair) {
        plan->fft(scratch.circles.circle(pair), scratch.series.data(), scratch.work);
        if (exact) (*exact)(scratch.series, worker);
        const auto [even, odd] = scratch.columns(block, strip, pair);
        split_columns(scratch.series, plan->halves, even, odd);
      }
    });
  };
}

std::size_t meridian_memory(int rings) { return (kStripPairs + 5) * sizeof(Complex) * 2 * rings; }

}  // namespace spinlens
