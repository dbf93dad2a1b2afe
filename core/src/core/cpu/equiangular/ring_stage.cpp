#include "core/cpu/equiangular/ring_stage.hpp"

#include <algorithm>
#include <vector>

#include <spinlens/core/parallel.hpp>

#include "core/base/complex.hpp"
#include "core/cpu/fft/any_fft.hpp"

namespace spinlens {
namespace {

// Two real rings a and b share the FFT of a + i b. They are the two parts of a complex ring, or
// neighbours in one real map, so that a field's bits do not depend on the other fields.
struct RingPair {
  std::int64_t map;
  std::int64_t first;  // The number of real rings before a, in its map
  bool has_second;     // False for the last of an odd number of rings
};

struct RingScratch {
  explicit RingScratch(const AnyFft& fft) : in(fft.length()), out(fft.length()), work(fft) {}
  Buffer<Complex> in;
  Buffer<Complex> out;
  AnyFft::Scratch work;
};

template <class Visit>
void for_each_ring_pair(const RingSpectra& spectra, const AnyFft& fft, const Execution& execution,
                        const Visit& visit) {
  const int parts = spectra.maps.parts;
  const std::int64_t rings_per_map = std::int64_t{parts} * spectra.rings;
  const std::int64_t pairs_per_map = (rings_per_map + 1) / 2;
  PerWorker<RingScratch> scratch(execution);
  parallel_for(spectra.maps.values.rows() * pairs_per_map, execution,
               [&](std::int64_t pair, int worker) {
                 const std::int64_t ring = 2 * (pair % pairs_per_map);
                 visit(RingPair{pair / pairs_per_map, ring, ring + 1 < rings_per_map},
                       scratch.get(worker, fft));
               });
}

// The spectrum of a + i b, with the orders that the ring cannot tell apart added up.
void join_spectra(const double* a, const double* b, std::ptrdiff_t lmax, std::span<Complex> joint) {
  const std::ptrdiff_t length = std::ssize(joint);
  const auto positive = [=](std::ptrdiff_t m) {
    return Complex(a[2 * m - 1] - b[2 * m], a[2 * m] + b[2 * m - 1]);
  };
  const auto negative = [=](std::ptrdiff_t m) {
    return Complex(a[2 * m - 1] + b[2 * m], b[2 * m - 1] - a[2 * m]);
  };
  const std::ptrdiff_t distinct = std::min(lmax, (length - 1) / 2);
  joint[0] = {a[0], b[0]};
  for (std::ptrdiff_t m = 1; m <= distinct; ++m) {
    joint[m] = positive(m);
    joint[length - m] = negative(m);
  }
  std::fill(joint.begin() + distinct + 1, joint.end() - distinct, Complex{});
  for (std::ptrdiff_t m = distinct + 1; m <= lmax; ++m) {
    joint[m % length] += positive(m);
    joint[(length - m % length) % length] += negative(m);
  }
}

// The spectra of a and b times `scale`, from that of a + i b.
void split_spectra(std::span<const Complex> joint, std::ptrdiff_t lmax, double scale, double* a,
                   double* b) {
  const std::ptrdiff_t length = std::ssize(joint);
  a[0] = scale * joint[0].real();
  b[0] = scale * joint[0].imag();
  for (std::ptrdiff_t m = 1, at = 0; m <= lmax; ++m) {
    if (++at == length) at = 0;
    const Packed here = packed(joint[at]);
    const Packed mirrored = packed(joint[at == 0 ? 0 : length - at]);
    const Packed sum = 0.5 * scale * (here + mirrored);
    const Packed difference = 0.5 * scale * (here - mirrored);
    a[2 * m - 1] = sum[0];
    a[2 * m] = difference[1];
    b[2 * m - 1] = sum[1];
    b[2 * m] = -difference[0];
  }
}

}  // namespace

void synthesize_rings(const RingSpectra& spectra, int nphi, MapView<double> maps,
                      const Execution& execution) {
  const AnyFft fft(nphi, Fft::Kind::backward);
  for_each_ring_pair(spectra, fft, execution, [&](RingPair pair, RingScratch& scratch) {
    const double* a = &spectra.maps.values[pair.map][pair.first * spectra.width];
    join_spectra(a, pair.has_second ? a + spectra.width : a, spectra.lmax, scratch.in);
    fft(scratch.in.data(), scratch.out.data(), scratch.work);
    double* ring = &maps.values[pair.map][pair.first * nphi];
    if (maps.parts == 2) {
      std::copy_n(scratch.out.data(), nphi, reinterpret_cast<Complex*>(ring));
      return;
    }
    for (int j = 0; j < nphi; ++j) ring[j] = scratch.out[j].real();
    if (!pair.has_second) return;
    for (int j = 0; j < nphi; ++j) ring[nphi + j] = scratch.out[j].imag();
  });
}

void analyze_rings(MapView<const double> maps, int nphi, double scale, const RingSpectra& spectra,
                   const Execution& execution) {
  const AnyFft fft(nphi, Fft::Kind::forward);
  for_each_ring_pair(spectra, fft, execution, [&](RingPair pair, RingScratch& scratch) {
    const double* ring = &maps.values[pair.map][pair.first * nphi];
    if (maps.parts == 2) {
      std::copy_n(reinterpret_cast<const Complex*>(ring), nphi, scratch.in.data());
    } else {
      const double* second = pair.has_second ? ring + nphi : ring;
      for (int j = 0; j < nphi; ++j) scratch.in[j] = {ring[j], second[j]};
    }
    fft(scratch.in.data(), scratch.out.data(), scratch.work);
    double* a = &spectra.maps.values[pair.map][pair.first * spectra.width];
    std::vector<double> unused(pair.has_second ? 0 : 2 * spectra.lmax + 1);
    split_spectra(scratch.out, spectra.lmax, scale, a,
                  pair.has_second ? a + spectra.width : unused.data());
  });
}

}  // namespace spinlens
