#include "core/cpu/delta/lowering.hpp"

#include <algorithm>
#include <cmath>

#include "core/base/complex.hpp"

namespace spinlens {

SquareRoots::SquareRoots(int lmax) {
  for (int n = 0; n <= 2 * lmax + 2; ++n) {
    const long double single = std::sqrt(static_cast<long double>(n));
    const long double pair = std::sqrt(n * (n - 1.0L));
    root.push_back(static_cast<double>(single));
    per_root.push_back(n > 0 ? static_cast<double>(1 / single) : 0);
    pair_root.push_back(static_cast<double>(pair));
    per_pair_root.push_back(n > 1 ? static_cast<double>(1 / pair) : 0);
  }
}

SpinLowering::SpinLowering(const SquareRoots& roots, int lmax)
    : roots_(roots),
      kernels_(delta_kernels()),
      lmax_(lmax),
      rotations_(lmax + 1),
      rows_(2 * (lmax + 1)) {}

// The harmonics after the sweep have the exponents h + d and h - d, and begin at degree h.
void SpinLowering::sweep(Direction direction, int lowest_degree, int offset) {
  const int h = lowest_degree;
  const int d = offset;
  const double* root = roots_.root.data();
  const double* per_root = roots_.per_root.data();
  const double leading = root[h + d + 1];
  Rotation* rotations = rotations_.data();
  rotations[h] = {1, 0};
  for (std::ptrdiff_t l = h + 1; l <= lmax_; ++l) {
    const double scale = per_root[l + d + 1] * per_root[l + h + 1];
    rotations[l] = {leading * root[2 * l + 1] * scale, root[l - h] * root[l - d] * scale};
  }
  kernels_.sweep_pair(direction, rotations + h, lmax_ + 1 - h,
                      reinterpret_cast<double*>(&rows_[2 * h]));
}

// The maps Q + iU and Q - iU have the spins s and -s, and the coefficients -(E + iB) and
// -(-1)^s (E - iB). The harmonics of -s are those of s mirrored in the equator, so the same sweeps
// serve both once every other degree has turned its sign. Going back is the same step again.
void SpinLowering::apply(Direction direction, int spin, int m, Complex* first, Complex* second) {
  const int sweeps = std::min(m, spin);
  const int high = std::max(m, spin);
  const int low = high - sweeps;
  const bool forward = direction == Direction::forward;

  Complex* rows = rows_.data();
  const int first_in = forward ? high : low;
  std::fill(rows + 2 * low, rows + 2 * first_in, Complex{});
  const std::ptrdiff_t end = lmax_ + 1;
  double sign = first_in % 2 == 0 ? 1 : -1;
  for (std::ptrdiff_t l = first_in; l < end; ++l, sign = -sign) {
    const Packed plain = packed(first[l]);
    const Packed turned = times_i(packed(second[l]));
    put(rows[2 * l], plain + turned);
    put(rows[2 * l + 1], sign * (plain - turned));
  }
  for (int i = 0; i < sweeps; ++i) {
    const int offset = forward ? sweeps - 1 - i : i;
    sweep(direction, low + offset, offset);
  }
  const double scale = spin % 2 == 0 ? -0.5 : 0.5;
  const int first_out = forward ? low : high;
  sign = first_out % 2 == 0 ? 1 : -1;
  for (std::ptrdiff_t l = first_out; l < end; ++l, sign = -sign) {
    const Packed plain = packed(rows[2 * l]);
    const Packed mirrored = sign * packed(rows[2 * l + 1]);
    put(first[l], scale * (plain + mirrored));
    put(second[l], scale * times_i(mirrored - plain));
  }
}

OrderLowering::OrderLowering(const SquareRoots& roots, int lmax)
    : roots_(roots), kernels_(delta_kernels()), lmax_(lmax) {}

void OrderLowering::select(int lowest, int highest) {
  lowest_ = lowest;
  if (rotations_.size() < offset(highest, 0)) rotations_.reset(offset(highest, 0));
  for (int m = lowest; m < highest; m += 2) {
    const double leading = roots_.root[2 * m + 2];
    for (int first = m; first < m + 2; ++first) {
      Rotation* rotation = &rotations_[offset(m, first % 2) + first / 2];
      *rotation++ = {1, 0};
      for (std::ptrdiff_t l = first + 2; l <= lmax_; l += 2) {
        const double scale = roots_.per_pair_root[l + m + 2];
        *rotation++ = {leading * roots_.root[2 * l + 1] * scale, roots_.pair_root[l - m] * scale};
      }
    }
  }
}

void OrderLowering::apply(Direction direction, int parity, std::span<const double> orders,
                          double* panel) const {
  const auto highest = static_cast<int>(*std::max_element(orders.begin(), orders.end()));
  for (int i = 0; i < highest - lowest_; i += 2) {
    const int m = direction == Direction::forward ? highest - 2 - i : lowest_ + i;
    const int first_row = (m + 1 - parity) / 2;
    kernels_.sweep_panel(direction, &rotations_[offset(m, parity) + first_row],
                         (lmax_ + 2 - parity) / 2 - first_row, orders.data(), m,
                         panel + first_row * orders.size());
  }
}

}  // namespace spinlens
