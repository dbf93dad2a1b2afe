#include "lensing/inference/filter/sparse_factor.hpp"

#include <algorithm>
#include <numeric>

#include "lensing/inference/filter/pixel_covariance.hpp"

namespace spinlens {
namespace {

constexpr int kMembers = kNeighbours + 1;

// For each member: that of T, and then QQ, QU, UQ and UU.
constexpr int elements_for(int maps) { return maps == 1 ? 1 : maps + 2; }

// Several pixels are regressed side by side, which the compiler vectorizes.
constexpr int kSideBySide = 8;
using Lanes = std::array<double, kSideBySide>;

// The covariance of kMaps maps at a pixel's members, the pixel itself being the last.
template <int kMaps>
struct Regression {
  static constexpr int kSize = kMaps * kMembers;

  // A value without weight gets a row of the identity, and so takes no part.
  void set(int lane, int i, int j, double covariance) {
    matrix[i][j][lane] = noise[i][lane] > 0 && noise[j][lane] > 0 ? covariance : 0;
  }

  // Leaves the last rows of the inverse Cholesky factor in `rows`.
  void solve() {
    std::array<Lanes, kSize> per_diagonal;
    for (int i = 0; i < kSize; ++i) {
      for (int j = 0; j <= i; ++j) {
        Lanes sum = matrix[i][j];
        for (int k = 0; k < j; ++k) {
          for (int v = 0; v < kSideBySide; ++v) sum[v] -= matrix[i][k][v] * matrix[j][k][v];
        }
        for (int v = 0; j < i && v < kSideBySide; ++v)
          matrix[i][j][v] = sum[v] * per_diagonal[j][v];
        for (int v = 0; j == i && v < kSideBySide; ++v) {
          // The tables' errors must not take the variance to zero, nor below it.
          const double left = std::max(sum[v], 1e-9 * matrix[i][i][v]) + noise[i][v];
          per_diagonal[i][v] = noise[i][v] > 0 ? 1 / std::sqrt(left) : 0;
        }
      }
    }
    for (int r = 0; r < kMaps; ++r) {
      std::array<Lanes, kSize>& row = rows[r] = {};
      row[kSize - kMaps + r].fill(1);
      for (int i = kSize - kMaps + r; i >= 0; --i) {
        for (int v = 0; v < kSideBySide; ++v) row[i][v] *= per_diagonal[i][v];
        const Lanes found = row[i];
        for (int j = 0; j < i; ++j) {
          for (int v = 0; v < kSideBySide; ++v) row[j][v] -= matrix[i][j][v] * found[v];
        }
      }
    }
  }

  // `elements` are those of the first member, and the others' follow `stride` apart.
  void round(int lane, std::int16_t* elements, int stride, float* scales) const {
    for (int r = 0; r < kMaps; ++r) {
      double largest = 0;
      for (const Lanes& element : rows[r]) largest = std::max(largest, std::abs(element[lane]));
      scales[r] = static_cast<float>(largest / 32767);
      const double per_unit = largest > 0 ? 32767 / largest : 0;
      for (int i = 0; i < kSize; ++i) {
        const double units = rows[r][i][lane] * per_unit;
        elements[i / kMaps * stride + r * kMaps + i % kMaps] =
            static_cast<std::int16_t>(units + std::copysign(0.5, units));
      }
    }
  }

  std::array<std::array<Lanes, kSize>, kSize> matrix{};
  std::array<Lanes, kSize> noise{};
  std::array<std::array<Lanes, kSize>, kMaps> rows;
};

// Adds the product of one member's elements, or of their transpose, with a pixel's values.
template <int kMaps, bool kTransposed>
void add_product(const std::int16_t* elements, const double* in, double* out) {
  if constexpr (kMaps != 2) out[0] += *elements++ * in[0];
  if constexpr (kMaps > 1) {
    const double q = in[kMaps - 2], u = in[kMaps - 1];
    out[kMaps - 2] += elements[0] * q + elements[kTransposed ? 2 : 1] * u;
    out[kMaps - 1] += elements[kTransposed ? 1 : 2] * q + elements[3] * u;
  }
}

}  // namespace

SparseFactor::SparseFactor(const ObservedPixels& pixels, std::span<const Spinor> directions,
                           std::span<const TebMatrix> cl, const Execution& execution)
    : stokes_(pixels.stokes()),
      neighbours_(nearest_predecessors(directions, stage(execution, 0, 0.4))),
      elements_(directions.size() * kMembers * elements_for(stokes_.count)),
      scales_(directions.size() * stokes_.count),
      chunk_(std::max<std::size_t>(directions.size() / 64 + 1, 1 << 14)) {
  const PixelCovariance covariance(cl, stage(execution, 0.4, 0.4));
  const int maps = stokes_.count, stride = elements_for(maps);
  const auto gather = [&](std::size_t pixel, int lane, Regression<1>& t, Regression<2>& p) {
    std::array<Spinor, kMembers> at;
    for (int i = 0; i < kMembers; ++i) {
      const std::size_t member = i < kNeighbours ? neighbours_[pixel][i] : pixel;
      const double share = i < kNeighbours && member == pixel ? 0 : 1;
      const double* variance = &pixels.variance()[member * maps];
      at[i] = directions[member];
      t.noise[i][lane] = share * variance[0];
      for (int c = 0; maps > 1 && c < 2; ++c)
        p.noise[2 * i + c][lane] = share * variance[maps - 2 + c];
      for (int j = 0; j <= i; ++j) {
        const PixelCovariance::Elements pair = covariance(at[i], at[j]);
        t.set(lane, i, j, pair.tt);
        if (maps == 1) continue;
        p.set(lane, 2 * i, 2 * j, pair.qq);
        p.set(lane, 2 * i, 2 * j + 1, pair.qu);
        p.set(lane, 2 * i + 1, 2 * j, pair.uq);
        p.set(lane, 2 * i + 1, 2 * j + 1, pair.uu);
      }
    }
  };
  sum_in_stretches(
      pixels.count(), stage(execution, 0.4, 1), [&](std::int64_t first, std::int64_t end) {
        const auto t = std::make_unique<Regression<1>>();
        const auto p = std::make_unique<Regression<2>>();
        for (; first < end; first += kSideBySide) {
          const auto lanes = static_cast<int>(std::min<std::int64_t>(kSideBySide, end - first));
          for (int v = 0; v < kSideBySide; ++v) gather(first + std::min(v, lanes - 1), v, *t, *p);
          if (stokes_.has_t()) t->solve();
          if (stokes_.has_p()) p->solve();
          for (int v = 0; v < lanes; ++v) {
            std::int16_t* elements = &elements_[(first + v) * kMembers * stride];
            float* scales = &scales_[(first + v) * maps];
            if (stokes_.has_t()) t->round(v, elements++, stride, scales++);
            if (stokes_.has_p()) p->round(v, elements, stride, scales);
          }
        }
        return 0;
      });
  list_crossings();
}

// About one neighbour in eight lies in another chunk.
std::size_t SparseFactor::pixel_memory(Stokes stokes) {
  return sizeof(Neighbourhood) + sizeof(std::int16_t) * kMembers * elements_for(stokes.count) +
         sizeof(float) * stokes.count + sizeof(Crossing) * kNeighbours / 8;
}

void SparseFactor::list_crossings() {
  crossings_.resize((neighbours_.size() - 1) / chunk_ + 1);
  for (std::uint32_t row = 0; row < neighbours_.size(); ++row) {
    const std::size_t first = row - row % chunk_;
    for (std::uint32_t i = 0; i < kNeighbours; ++i) {
      const std::size_t column = neighbours_[row][i];
      if (column - first >= chunk_) crossings_[column / chunk_].push_back({row, i});
    }
  }
  for (auto& list : crossings_) list.shrink_to_fit();
}

// Each row is read once for both products. What it adds to another chunk waits for a second loop,
// so every sum has one owner and a fixed order.
template <int kMaps>
double SparseFactor::apply_to(const double* values, double* whitened, double* result,
                              const Execution& execution) const {
  constexpr std::size_t kStride = elements_for(kMaps);
  std::vector<double> squares(crossings_.size());
  parallel_for(std::ssize(crossings_), execution, [&](std::int64_t chunk, int) {
    const std::size_t first = chunk * chunk_, end = std::min(first + chunk_, neighbours_.size());
    std::fill(result + first * kMaps, result + end * kMaps, 0.0);
    double square = 0;
    for (std::size_t row = first; row < end; ++row) {
      const std::int16_t* elements = &elements_[row * kMembers * kStride];
      const Neighbourhood& columns = neighbours_[row];
      double sums[kMaps] = {};
      add_product<kMaps, false>(elements + kNeighbours * kStride, values + row * kMaps, sums);
      for (int i = 0; i < kNeighbours; ++i) {
        add_product<kMaps, false>(elements + i * kStride, values + std::size_t{columns[i]} * kMaps,
                                  sums);
      }
      for (int c = 0; c < kMaps; ++c) {
        const double scale = scales_[row * kMaps + c];
        square += sums[c] * scale * (sums[c] * scale);
        whitened[row * kMaps + c] = sums[c] *= scale * scale;
      }
      add_product<kMaps, true>(elements + kNeighbours * kStride, sums, result + row * kMaps);
      for (int i = 0; i < kNeighbours; ++i) {
        if (columns[i] - first >= chunk_) continue;
        add_product<kMaps, true>(elements + i * kStride, sums,
                                 result + std::size_t{columns[i]} * kMaps);
      }
    }
    squares[chunk] = square;
  });
  parallel_for(std::ssize(crossings_), execution, [&](std::int64_t chunk, int) {
    for (const Crossing& at : crossings_[chunk]) {
      const std::size_t row = at.row, column = neighbours_[row][at.neighbour];
      add_product<kMaps, true>(&elements_[(row * kMembers + at.neighbour) * kStride],
                               whitened + row * kMaps, result + column * kMaps);
    }
  });
  return std::accumulate(squares.begin(), squares.end(), 0.0);
}

double SparseFactor::apply(const PixelValues& values, PixelValues& room, PixelValues& result,
                           const Execution& execution) const {
  constexpr std::array kByMaps{&SparseFactor::apply_to<1>, &SparseFactor::apply_to<2>,
                               &SparseFactor::apply_to<3>};
  room.reset(values.size());
  result.reset(values.size());
  return (this->*kByMaps[stokes_.count - 1])(values.data(), room.data(), result.data(), execution);
}

}  // namespace spinlens
