#include "core/nufft/ring_quadrature.hpp"

#include <algorithm>
#include <numbers>

#include "core/nufft/field_tables.hpp"

namespace spinlens {
namespace {

std::vector<int> ring_orders(const RingSchedule& pixels, const OrderLimit& limit) {
  std::vector<int> orders;
  for (const Ring& ring : pixels.rings()) orders.push_back(limit.at(ring.sin_theta));
  return orders;
}

}  // namespace

struct RingQuadrature::Scratch {
  explicit Scratch(int length)
      : cells((length / 2 + 2 * kRowMargin + 1) * kOrdersPerLine), in(length), out(length + 1) {}

  Buffer<Complex> cells;  // (cell from -kRowMargin, order of the line)
  Buffer<Complex> in, out;
};

RingQuadrature::RingQuadrature(int lmax, std::span<const int> spins, const RingSchedule& pixels,
                               double epsilon, const Execution& execution)
    : pixels_(pixels),
      component_spins_(component_spins(spins)),
      stencil_(lmax, epsilon),
      lengths_(stencil_, lmax),
      correction_(stencil_.correction(lmax + 1, stencil_.length())),
      fft_(stencil_.length(), Fft::Kind::forward),
      orders_(ring_orders(pixels, {lmax, spins, epsilon})),
      table_(static_cast<int>(component_spins_.size()), orders_, execution) {
  for (const Ring& ring : pixels.rings()) {
    taps_.push_back(stencil_.taps(ring.theta * stencil_.length() / (2 * std::numbers::pi)));
  }
}

RingSink RingQuadrature::sink(const Execution& execution) {
  auto transforms = std::make_shared<PerWorker<RingTransform>>(execution);
  return [this, transforms](int index, const Ring& ring, std::span<double* const> values,
                            int worker) {
    RingTransform& transform = transforms->get(worker, stencil_, lengths_);
    for (int c = 0; c < std::ssize(component_spins_); ++c) {
      Complex* row = table_.row(c, index);
      transform.integrate(ring, pixels_.by_fft(index), values[c], std::span(row, orders_[index]));
      std::fill(row + orders_[index], row + table_.orders(index), Complex{});
    }
  };
}

TorusCallback RingQuadrature::producer(const Execution& execution) const {
  auto scratches = std::make_shared<PerWorker<Scratch>>(execution);
  return [this, scratches](const TorusBlock& block, int worker) {
    Scratch& scratch = scratches->get(worker, stencil_.length());
    for (int c = 0; c < std::ssize(component_spins_); ++c) {
      for (int i = 0; i < block.orders; i += kOrdersPerLine) {
        produce(block, c, block.first_order + i, scratch);
      }
    }
  };
}

void RingQuadrature::produce(const TorusBlock& block, int component, int first_order,
                             Scratch& scratch) const {
  const StencilKernels& kernels = stencil_kernels();
  std::fill(scratch.cells.begin(), scratch.cells.end(), Complex{});
  Complex* cells = &scratch.cells[kRowMargin * kOrdersPerLine];
  constexpr int kRingsAhead = 16;
  for (int r = 0; r < table_.rows(); ++r) {
    if (table_.orders(r) <= first_order) continue;
    if (r + kRingsAhead < table_.rows() && table_.orders(r + kRingsAhead) > first_order) {
      __builtin_prefetch(table_.row(component, r + kRingsAhead) + first_order);
    }
    kernels.spread(reinterpret_cast<const double*>(table_.row(component, r) + first_order),
                   taps_[r].weight.data(), stencil_.width(),
                   reinterpret_cast<double*>(cells + taps_[r].first * kOrdersPerLine));
  }

  // An even and an odd column, each with its mirror image, share an FFT.
  const int n = stencil_.length();
  const int even = is_even_column(first_order, component_spins_[component]) ? 0 : 1;
  Complex* in = scratch.in.data();
  Complex* out = scratch.out.data();
  for (int pair = 0; pair < kOrdersPerLine && first_order + pair <= block.lmax; pair += 2) {
    std::fill_n(in, n, Complex{});
    for (int cell = -kRowMargin; cell <= n / 2 + kRowMargin; ++cell) {
      const Complex* both = cells + cell * kOrdersPerLine + pair;
      const int at = cell < 0 ? cell + n : cell == n ? 0 : cell;
      in[at] += both[even] + both[1 - even];
      in[at == 0 ? 0 : n - at] += both[even] - both[1 - even];
    }
    fft_(in, out);
    out[n] = out[0];
    for (int i = 0; i < 2 && first_order + pair + i <= block.lmax; ++i) {
      const std::span<Complex> column = block.column(component, first_order + pair + i);
      const double sign = i == even ? 1 : -1;
      for (int k = 0; k <= block.lmax; ++k) {
        column[k] = 0.5 * correction_[k] * (out[k] + sign * out[n - k]);
      }
      column[0] *= 0.5;
    }
  }
}

}  // namespace spinlens
