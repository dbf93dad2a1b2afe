#include "core/gpu/oversampled_maps.hpp"

#include <stdexcept>

namespace spinlens::gpu {
namespace {

Window window_of(const Stencil& stencil) {
  Window window{stencil.width(), stencil.length(), stencil.length() + kMaxStencilWidth,
                stencil.terms(), stencil.cells_per_radian()};
  if (stencil.polynomials().size() > std::size(window.polynomials)) {
    throw std::logic_error("a stencil has more terms than a kernel has room for");
  }
  std::ranges::copy(stencil.polynomials(), window.polynomials);
  return window;
}

template <class Call>
void with_width(int width, const Call& call) {
  if (width == 8) return call.template operator()<8>();
  if (width == 12) return call.template operator()<12>();
  call.template operator()<16>();
}

// The least e with 2^e > value.
int exponent_above(double value) { return std::ilogb(value) + 1; }

}  // namespace

// The FFTs between one component's G and its map, which goes through them some rows at a time.
class OversampledMaps::Transforms {
 public:
  explicit Transforms(const OversampledMaps& maps)
      : window_(maps.window_),
        count_(maps.lmax_ / 2 + 1),
        rows_at_once_(std::min((1 << 23) / window_.length, window_.rows())),
        correction_(maps.rows_.stencil.correction(maps.lmax_ + 1, window_.length)),
        orders_(padded(maps.rows_.orders)),
        circle_array_(Index{count_} * window_.length),
        spectra_(Index{rows_at_once_} * (window_.length / 2 + 1)),
        rows_(Index{rows_at_once_} * window_.length),
        circles_{circle_array_.data(), window_.length, correction_.data()} {}

  template <class Cell>
  void synthesize(const Panels& g, double sign, Cell* table) {
    gpu_.launch(JoinColumns{g, circles_, sign, true}, window_.length, count_);
    gpu_.fft(FftKind::backward, window_.length, count_, circles_.data, circles_.data);
    for_each_run([&](const RowSpectra& spectra, int rows) {
      gpu_.launch(SplitRows{circles_, spectra, g.spin}, window_.length / 2 + 1, rows_at_once_);
      gpu_.fft(FftKind::to_real, window_.length, rows_at_once_, spectra.data, rows_.data());
      gpu_.launch(StoreRows<Cell>{rows_.data(), table + Index{spectra.first_row} * window_.stride,
                                  window_.length, window_.stride},
                  window_.stride, rows);
    });
  }

  /// The adjoint is `clear`, then `add` for each table of multiples of 2^exponent, and `analyze`.
  void clear() { circle_array_.clear(); }
  void add(const Index* table, int exponent, int spin) {
    for_each_run([&](const RowSpectra& spectra, int rows) {
      if (rows < rows_at_once_) rows_.clear();
      gpu_.launch(LoadRows{table + Index{spectra.first_row} * window_.stride, rows_.data(),
                           window_.length, window_.stride, exponent},
                  window_.length, rows);
      gpu_.fft(FftKind::from_real, window_.length, rows_at_once_, rows_.data(), spectra.data);
      for (const bool is_mirrored : {false, true}) {
        gpu_.launch(AddRows{circles_, spectra, spin, is_mirrored}, rows, count_);
      }
    });
  }
  void analyze(const Panels& g, double sign) {
    gpu_.fft(FftKind::forward, window_.length, count_, circles_.data, circles_.data);
    gpu_.launch(JoinColumns{g, circles_, sign, false}, g.lmax + 1, g.lmax + 1);
  }

 private:
  // The plan's first row lies under no stencil.
  [[nodiscard]] std::vector<int> padded(const std::vector<int>& planned) const {
    std::vector<int> orders(window_.rows() + rows_at_once_);
    std::copy_n(planned.begin() + 1, window_.rows(), orders.begin());
    return orders;
  }

  template <class Visit>
  void for_each_run(const Visit& visit) const {
    for (int first = 0; first < window_.rows(); first += rows_at_once_) {
      visit(RowSpectra{spectra_.data(), first, first + 1 - window_.width / 2, orders_.data()},
            std::min(rows_at_once_, window_.rows() - first));
    }
  }

  Runtime& gpu_ = runtime();
  const Window& window_;
  int count_, rows_at_once_;
  Array<double> correction_;
  Array<int> orders_;
  Array<Number> circle_array_, spectra_;
  Array<double> rows_;
  Circles circles_;
};

OversampledMaps::OversampledMaps(const TablePlan& plan)
    : lmax_(plan.lmax()),
      epsilon_(plan.epsilon),
      stores_floats_(plan.stores_floats()),
      spins_(plan.spins),
      rows_(plan),
      window_(window_of(rows_.stencil)) {
  for (const int spin : spins_) {
    signs_.push_back(1);
    if (spin != 0) signs_.push_back(spin < 0 ? -1 : 1);
  }
}

std::size_t OversampledMaps::memory() const {
  return components() * window_.size() * (stores_floats_ ? sizeof(float) : sizeof(double));
}

// The circles, and as much for their FFT.
std::size_t OversampledMaps::filling_memory() const {
  return 2 * sizeof(Number) * (lmax_ / 2 + 1) * window_.length;
}

std::size_t OversampledMaps::spreading_memory() const {
  return filling_memory() + window_.size() * sizeof(Index);
}

void OversampledMaps::fill(std::span<const Columns> g, bool as_floats) {
  Transforms transforms(*this);
  holds_floats_ = as_floats;
  const auto fill_with = [&]<class Cell>(Cell) {
    cells_ = allocate_on_gpu(components() * window_.size() * sizeof(Cell));
    for (int c = 0; c < components(); ++c) {
      transforms.synthesize(g[c].panels, signs_[c],
                            static_cast<Cell*>(cells_.get()) + c * window_.size());
    }
  };
  as_floats ? fill_with(0.0F) : fill_with(0.0);
}

void OversampledMaps::interpolate(View2<double> origins, View2<double> values) const {
  const auto launch = [&]<int kWidth, class Cell = double>() {
    runtime().launch(Interpolate<kWidth, Cell>{window_, static_cast<const Cell*>(cells_.get()),
                                               components(), rows_of(origins), rows_of(values)},
                     values.columns());
  };
  holds_floats_ ? launch.operator()<8, float>() : with_width(window_.width, launch);
}

// Sums of integers do not depend on their order. Their unit is as small as the fullest cell allows.
// Where its rounding could matter, a second round spreads what the first has left.
Columns OversampledMaps::spread(int component, View2<double> origins, const double* values,
                                double largest) const {
  constexpr int kBits = 62;
  // The largest weights of all taps add up to less than this.
  constexpr double kMostWeight = 4;
  // What the stencil's correction may make of a rounding error.
  constexpr double kMagnification = 100;
  Columns g(lmax_, std::abs(component_spins(spins_)[component]));
  if (largest == 0) return g;
  if (!std::isfinite(largest)) throw std::invalid_argument("the maps overflow");

  const Index pixels = origins.columns();
  const Array<Index> table(window_.size());
  table.clear();
  runtime().launch(CountStencils{window_, table.data(), rows_of(origins)}, pixels);
  const auto crowd = static_cast<double>(largest_of(table.data(), window_.size()));
  const int room = exponent_above(kMostWeight * crowd);
  const int exponent = exponent_above(largest) + room - kBits;
  const double error = kMagnification * window_.width * std::sqrt(static_cast<double>(pixels)) *
                       std::ldexp(1.0, room - kBits);

  Transforms transforms(*this);
  transforms.clear();
  const auto add_round = [&](int finer) {
    table.clear();
    with_width(window_.width, [&]<int kWidth>() {
      runtime().launch(Spread<kWidth>{window_, table.data(), rows_of(origins), values, exponent,
                                      finer == 0 ? 0 : std::ldexp(1.0, finer)},
                       pixels);
    });
    transforms.add(table.data(), exponent - finer, g.panels.spin);
  };
  add_round(0);
  if (error > std::min(epsilon_ / 10, 1e-9)) {
    add_round(kBits - exponent_above(crowd * window_.width * window_.width));
  }
  transforms.analyze(g.panels, signs_[component]);
  return g;
}

}  // namespace spinlens::gpu
