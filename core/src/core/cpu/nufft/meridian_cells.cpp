#include "core/cpu/nufft/meridian_cells.hpp"

#include <algorithm>
#include <memory>

#include <spinlens/core/parallel.hpp>

#include "core/base/complex.hpp"
#include "core/cpu/fft/even_odd.hpp"
#include "core/cpu/fft/fft.hpp"
#include "core/cpu/nufft/stencil_kernels.hpp"

namespace spinlens {
namespace {

class MeridianCells {
 public:
  MeridianCells(int length, int kmax)
      : fft_(length, Fft::Kind::forward),
        cells_((length / 2 + 2 * kRowMargin + 1) * kOrdersPerLine),
        in_(length),
        out_(length),
        spare_column_(kmax + 1) {}

  Complex* cleared_cells() {
    std::fill(cells_.begin(), cells_.end(), Complex{});
    return &cells_[kRowMargin * kOrdersPerLine];
  }

  // An even and an odd column, each with its mirror image, share an FFT.
  void write_columns(const TorusBlock& block, int component, int spin, int first_order,
                     std::span<const double> factors) {
    const int n = fft_.length();
    const int even = is_even_column(first_order, spin) ? 0 : 1;
    const auto column = [&](int i) {
      return block.holds(first_order + i) ? block.column(component, first_order + i).data()
                                          : spare_column_.data();
    };
    for (int pair = 0; pair < kOrdersPerLine && block.holds(first_order + pair); pair += 2) {
      std::fill(in_.begin(), in_.end(), Complex{});
      for (int cell = -kRowMargin; cell <= n / 2 + kRowMargin; ++cell) {
        const Complex* both = &cells_[(kRowMargin + cell) * kOrdersPerLine + pair];
        const int at = cell < 0 ? cell + n : cell == n ? 0 : cell;
        Complex& mirror = in_[at == 0 ? 0 : n - at];
        put(in_[at], packed(in_[at]) + (packed(both[even]) + packed(both[1 - even])));
        put(mirror, packed(mirror) + (packed(both[even]) - packed(both[1 - even])));
      }
      fft_(in_.data(), out_.data());
      split_columns(out_, factors, column(pair + even), column(pair + 1 - even));
    }
  }

 private:
  Fft fft_;
  Buffer<Complex> cells_, in_, out_, spare_column_;
};

}  // namespace

TorusCallback meridian_cells_producer(int length, std::vector<double> factors,
                                      std::span<const int> spins, GatherCells gather,
                                      const Execution& execution) {
  return [length, factors = std::move(factors), spins = component_spins(spins),
          gather = std::move(gather),
          workers = std::make_shared<PerWorker<MeridianCells>>(execution)](const TorusBlock& block,
                                                                           int worker) {
    MeridianCells& cells = workers->get(worker, length, block.kmax);
    for (int c = 0; c < std::ssize(spins); ++c) {
      for (int m = block.first_order; m < block.first_order + block.orders; m += kOrdersPerLine) {
        gather(c, m, cells.cleared_cells());
        cells.write_columns(block, c, spins[c], m, factors);
      }
    }
  };
}

std::size_t meridian_cells_memory(const Stencil& stencil) {
  return (2 + kOrdersPerLine / 2) * sizeof(Complex) * stencil.length();
}

}  // namespace spinlens
