#include "lensing/inference/filter/sparse_factor.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

#include "lensing/inference/filter/pixel_covariance.hpp"

namespace spinlens {
namespace {

// More neighbours save iterations, most of all for deep polarization, but take memory and time.
int neighbours_for(std::size_t pixels) {
  return pixels < 4'000'000 ? kMostNeighbours : pixels < 16'000'000 ? 16 : 12;
}

// For each member: that of T, and then QQ, UU, QU and UQ.
constexpr int elements_for(int maps) { return maps == 1 ? 1 : maps + 2; }

// Several pixels are regressed side by side, which the compiler vectorizes.
constexpr int kSideBySide = 8;
using Lanes = std::array<double, kSideBySide>;

// The covariance of kMaps maps at a pixel's members, the pixel itself being the last.
template <int kMaps>
struct Regression {
  static constexpr int kMost = kMaps * (kMostNeighbours + 1);

  explicit Regression(int members) : size(kMaps * members) {}

  // A value without weight gets a row of the identity, and so takes no part.
  void set(int lane, int i, int j, double covariance) {
    matrix[i][j][lane] = noise[i][lane] > 0 && noise[j][lane] > 0 ? covariance : 0;
  }

  // Leaves the last rows of the inverse Cholesky factor in `rows`.
  void solve() {
    std::array<Lanes, kMost> per_diagonal;
    for (int i = 0; i < size; ++i) {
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
      std::array<Lanes, kMost>& row = rows[r] = {};
      row[size - kMaps + r].fill(1);
      for (int i = size - kMaps + r; i >= 0; --i) {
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
      for (int i = 0; i < size; ++i) {
        const double units = rows[r][i][lane] * per_unit;
        elements[i / kMaps * stride + r + (i % kMaps == r ? 0 : 2)] =
            static_cast<std::int16_t>(units + std::copysign(0.5, units));
      }
    }
  }

  int size;
  std::array<std::array<Lanes, kMost>, kMost> matrix{};
  std::array<Lanes, kMost> noise{};
  std::array<std::array<Lanes, kMost>, kMaps> rows;
};

// A pixel's values, with Q and U in one register.
template <int kMaps>
struct Values {
  double t = 0;
  Packed p{};

  static Values at(const double* values) {
    Values found{values[0]};
    if constexpr (kMaps > 1)
      found.p = packed(*reinterpret_cast<const Complex*>(values + kMaps - 2));
    return found;
  }
  void add_to(double* values) const {
    if constexpr (kMaps != 2) values[0] += t;
    if constexpr (kMaps > 1) {
      auto& own = *reinterpret_cast<Complex*>(values + kMaps - 2);
      put(own, packed(own) + p);
    }
  }
  void operator+=(const Values& other) {
    t += other.t;
    p += other.p;
  }

  // One member's elements, or their transpose, times these.
  template <bool kTransposed>
  [[nodiscard]] Values times(const std::int16_t* elements) const {
    Values result;
    if constexpr (kMaps != 2) result.t = *elements++ * t;
    if constexpr (kMaps > 1) {
      using Shorts = std::int16_t __attribute__((vector_size(8)));
      using Integers = std::int32_t __attribute__((vector_size(16)));
      using Doubles = double __attribute__((vector_size(32)));
      Shorts shorts;
      std::memcpy(&shorts, elements, sizeof shorts);
      const Doubles all =
          __builtin_convertvector(__builtin_convertvector(shorts, Integers), Doubles);
      const Packed own{all[0], all[1]}, crossed{all[2], all[3]};
      const Packed other = crossed * (kTransposed ? p : Packed{p[1], p[0]});
      result.p = own * p + (kTransposed ? Packed{other[1], other[0]} : other);
    }
    return result;
  }
};

}  // namespace

SparseFactor::SparseFactor(const ObservedPixels& pixels, std::span<const Spinor> directions,
                           std::span<const TebMatrix> cl, const Execution& execution)
    : stokes_(pixels.stokes()),
      pixels_(directions.size()),
      count_(neighbours_for(pixels_)),
      neighbours_(nearest_predecessors(directions, count_, stage(execution, 0, 0.4))),
      elements_(pixels_ * (count_ + 1) * elements_for(stokes_.count)),
      scales_(directions.size() * stokes_.count),
      chunk_(std::max<std::size_t>(directions.size() / 64 + 1, 1 << 14)) {
  const PixelCovariance covariance(cl, stage(execution, 0.4, 0.4));
  const int maps = stokes_.count, stride = elements_for(maps);
  const auto gather = [&](std::size_t pixel, int lane, Regression<1>& t, Regression<2>& p) {
    std::array<Spinor, kMostNeighbours + 1> at;
    for (int i = 0; i <= count_; ++i) {
      const std::size_t member = i < count_ ? neighbours_[pixel * count_ + i] : pixel;
      const double share = i < count_ && member == pixel ? 0 : 1;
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
        const auto t = std::make_unique<Regression<1>>(count_ + 1);
        const auto p = std::make_unique<Regression<2>>(count_ + 1);
        for (; first < end; first += kSideBySide) {
          const auto lanes = static_cast<int>(std::min<std::int64_t>(kSideBySide, end - first));
          for (int v = 0; v < kSideBySide; ++v) gather(first + std::min(v, lanes - 1), v, *t, *p);
          if (stokes_.has_t()) t->solve();
          if (stokes_.has_p()) p->solve();
          for (int v = 0; v < lanes; ++v) {
            std::int16_t* elements = &elements_[(first + v) * (count_ + 1) * stride];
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
std::size_t SparseFactor::memory(Stokes stokes, std::size_t pixels) {
  const int count = neighbours_for(pixels);
  return pixels * (sizeof(std::uint32_t) * count +
                   sizeof(std::int16_t) * (count + 1) * elements_for(stokes.count) +
                   sizeof(float) * stokes.count + sizeof(Crossing) * count / 8);
}

void SparseFactor::list_crossings() {
  crossings_.resize((pixels_ - 1) / chunk_ + 1);
  for (std::uint32_t row = 0; row < pixels_; ++row) {
    const std::size_t first = row - row % chunk_;
    for (std::uint32_t i = 0; std::cmp_less(i, count_); ++i) {
      const std::size_t column = neighbours_[std::size_t{row} * count_ + i];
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
  const int count = count_;
  std::vector<double> squares(crossings_.size());
  parallel_for(std::ssize(crossings_), execution, [&](std::int64_t chunk, int) {
    const std::size_t first = chunk * chunk_, end = std::min(first + chunk_, pixels_);
    std::fill(result + first * kMaps, result + end * kMaps, 0.0);
    double square = 0;
    for (std::size_t row = first; row < end; ++row) {
      const std::int16_t* elements = &elements_[row * (count + 1) * kStride];
      const std::uint32_t* columns = &neighbours_[row * count];
      Values<kMaps> sum =
          Values<kMaps>::at(values + row * kMaps).template times<false>(elements + count * kStride);
      for (int i = 0; i < count; ++i) {
        const std::size_t ahead = std::size_t{columns[i + (row + 2 < end ? 2 * count : 0)]} * kMaps;
        __builtin_prefetch(values + ahead);
        __builtin_prefetch(result + ahead);
        sum += Values<kMaps>::at(values + std::size_t{columns[i]} * kMaps)
                   .template times<false>(elements + i * kStride);
      }
      double* own = whitened + row * kMaps;
      std::fill_n(own, kMaps, 0.0);
      sum.add_to(own);
      for (int c = 0; c < kMaps; ++c) {
        const double scale = scales_[row * kMaps + c];
        square += own[c] * scale * (own[c] * scale);
        own[c] *= scale * scale;
      }
      sum = Values<kMaps>::at(own);
      sum.template times<true>(elements + count * kStride).add_to(result + row * kMaps);
      for (int i = 0; i < count; ++i) {
        if (columns[i] - first >= chunk_) continue;
        sum.template times<true>(elements + i * kStride)
            .add_to(result + std::size_t{columns[i]} * kMaps);
      }
    }
    squares[chunk] = square;
  });
  parallel_for(std::ssize(crossings_), execution, [&](std::int64_t chunk, int) {
    for (const Crossing& at : crossings_[chunk]) {
      const std::size_t row = at.row, column = neighbours_[row * count + at.neighbour];
      Values<kMaps>::at(whitened + row * kMaps)
          .template times<true>(&elements_[(row * (count + 1) + at.neighbour) * kStride])
          .add_to(result + column * kMaps);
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
