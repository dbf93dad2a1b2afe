#include "core/equiangular/meridian_stage.hpp"

#include <algorithm>
#include <array>
#include <numbers>

#include "core/base/parallel.hpp"
#include "core/equiangular/quadrature.hpp"
#include "core/fft/any_fft.hpp"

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

  // Writes twice each order's part of the circles.
  void store(const Strip& strip, const RingSpectra& spectra) {
    const Segment segment(strip, spectra);
    for (int ring = 0; ring < spectra.rings; ++ring) {
      segment.prefetch(ring);
      const int mirror = ring == 0 ? 0 : length_ - ring;
      for (int pair = 0; pair < strip.pairs(); ++pair) {
        const Complex here = circle(pair)[ring];
        const Complex there = strip.symmetry * circle(pair)[mirror];
        row_[2 * pair] = here + there;
        row_[2 * pair + 1] = here - there;
      }
      if (segment.skipped != 0) row_[0].imag(row_[0].real());
      std::copy_n(row_parts() + segment.skipped, segment.parts, segment.at(ring));
    }
  }

  void load(const Strip& strip, const RingSpectra& spectra) {
    const Segment segment(strip, spectra);
    row_.fill({});
    for (int ring = 0; ring < spectra.rings; ++ring) {
      segment.prefetch(ring);
      std::copy_n(segment.at(ring), segment.parts, row_parts() + segment.skipped);
      if (segment.skipped != 0) row_[0] = row_[0].imag();
      const bool is_pole = ring == 0 || ring == spectra.rings - 1;
      for (int pair = 0; pair < strip.pairs(); ++pair) {
        const Complex first = row_[2 * pair];
        const Complex second = row_[2 * pair + 1];
        if (is_pole) {
          // An odd column vanishes here. Whatever the map holds instead must not reach its partner.
          circle(pair)[ring] = strip.symmetry > 0 ? first : second;
        } else {
          circle(pair)[ring] = first + second;
          circle(pair)[length_ - ring] = strip.symmetry * (first - second);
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
    // Rings lie too far apart for the hardware to foresee them.
    void prefetch(int ring) const {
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

  double* row_parts() { return reinterpret_cast<double*>(row_.data()); }

  int length_;
  std::ptrdiff_t stride_;
  Buffer<Complex> values_;
  std::array<Complex, kStripOrders> row_;
};

struct MeridianScratch {
  MeridianScratch(const AnyFft& fft, int lmax)
      : circles(fft.length()), series(fft.length()), work(fft), spare_column(lmax + 1) {}

  // The last pair of an even band limit has no second column, and gets a spare one.
  std::array<std::span<Complex>, 2> columns(const TorusBlock& block, const Strip& strip, int pair) {
    const int m = strip.first_order + 2 * pair;
    return {block.column(strip.component, m),
            m < block.lmax ? block.column(strip.component, m + 1) : std::span(spare_column)};
  }

  StripCircles circles;
  Buffer<Complex> series;
  AnyFft::Scratch work;
  std::vector<Complex> spare_column;
};

// Half the Fourier series of the two columns' sum, with the k that the circle cannot tell apart
// added up.
void join_columns(std::span<const Complex> first, std::span<const Complex> second, double symmetry,
                  std::span<Complex> series) {
  const std::ptrdiff_t length = std::ssize(series);
  const std::ptrdiff_t lmax = std::ssize(first) - 1;
  const auto positive = [=](std::ptrdiff_t k) { return 0.5 * (first[k] + second[k]); };
  const auto negative = [=](std::ptrdiff_t k) { return 0.5 * symmetry * (first[k] - second[k]); };
  const std::ptrdiff_t distinct = std::min(lmax, (length - 1) / 2);
  series[0] = 0.5 * (symmetry > 0 ? first[0] : second[0]);
  for (std::ptrdiff_t k = 1; k <= distinct; ++k) {
    series[k] = positive(k);
    series[length - k] = negative(k);
  }
  std::fill(series.begin() + distinct + 1, series.end() - distinct, Complex{});
  for (std::ptrdiff_t k = distinct + 1; k <= lmax; ++k) {
    series[k % length] += positive(k);
    series[(length - k % length) % length] += negative(k);
  }
}

// Twice each column's part of the series, but once for k = 0.
void split_columns(std::span<const Complex> series, double symmetry, std::span<Complex> first,
                   std::span<Complex> second) {
  first[0] = symmetry > 0 ? series[0] : Complex{};
  second[0] = symmetry > 0 ? Complex{} : series[0];
  for (std::size_t k = 1; k < first.size(); ++k) {
    const Complex mirrored = symmetry * series[series.size() - k];
    first[k] = series[k] + mirrored;
    second[k] = series[k] - mirrored;
  }
}

}  // namespace

void synthesize_meridians(std::span<const int> spins, const TorusSource& source,
                          const RingSpectra& spectra, const Execution& execution) {
  const AnyFft fft(2 * (spectra.rings - 1), Fft::Kind::backward);
  PerWorker<MeridianScratch> scratches(execution);
  const auto consume = [&](const TorusBlock& block, int worker) {
    MeridianScratch& scratch = scratches.get(worker, fft, spectra.lmax);
    for_each_strip(block, spins, [&](const Strip& strip) {
      for (int pair = 0; pair < strip.pairs(); ++pair) {
        const auto [first, second] = scratch.columns(block, strip, pair);
        join_columns(first, second, strip.symmetry, scratch.series);
        fft(scratch.series.data(), scratch.circles.circle(pair), scratch.work);
      }
      scratch.circles.store(strip, spectra);
    });
  };
  source(consume, execution);
}

void analyze_meridians(std::span<const int> spins, const RingSpectra& spectra,
                       const TorusSink& sink, const Execution& execution) {
  const AnyFft fft(2 * (spectra.rings - 1), Fft::Kind::forward);
  // 2 pi from the longitudes, over the FFT's length, and halved for split_columns.
  const Quadrature quadrature(spectra.rings - 2, spectra.lmax, std::numbers::pi / fft.length());
  PerWorker<MeridianScratch> scratches(execution);
  PerWorker<Quadrature::Scratch> quadrature_scratches(execution);
  const auto produce = [&](const TorusBlock& block, int worker) {
    MeridianScratch& scratch = scratches.get(worker, fft, spectra.lmax);
    for_each_strip(block, spins, [&](const Strip& strip) {
      scratch.circles.load(strip, spectra);
      for (int pair = 0; pair < strip.pairs(); ++pair) {
        fft(scratch.circles.circle(pair), scratch.series.data(), scratch.work);
        quadrature(scratch.series, quadrature_scratches.get(worker, quadrature));
        const auto [first, second] = scratch.columns(block, strip, pair);
        split_columns(scratch.series, strip.symmetry, first, second);
      }
    });
  };
  sink(produce, execution);
}

}  // namespace spinlens
