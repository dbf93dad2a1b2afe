#include <algorithm>
#include <cmath>
#include <deque>
#include <numbers>

#include "core/nufft/column_kernels.hpp"
#include "core/nufft/field_tables.hpp"
#include "core/nufft/ring_table.hpp"
#include "core/nufft/ring_transform.hpp"

namespace spinlens {
namespace {

// Row r lies at theta = 2 pi (r - width / 2) / length, so the rows run a little past both poles,
// where the torus simply continues.
struct RowLayout {
  RowLayout(int lmax, std::span<const int> spins, double epsilon)
      : stencil(lmax, epsilon),
        limit(lmax, spins, epsilon),
        cells_per_radian(stencil.length() / (2 * std::numbers::pi)),
        margin(stencil.width() / 2) {}

  // A row holds every order of each ring whose stencil it is part of.
  [[nodiscard]] std::vector<int> row_orders() const {
    std::vector<int> orders;
    for (int cell = -margin; cell <= stencil.length() / 2 + margin; ++cell) {
      orders.push_back(limit.within((cell - margin - 1) / cells_per_radian,
                                    (cell + margin + 1) / cells_per_radian));
    }
    return orders;
  }

  Stencil stencil;
  OrderLimit limit;
  double cells_per_radian;
  int margin;
};

class OversampledTables final : public FieldTables {
 public:
  OversampledTables(int lmax, std::span<const int> spins, double epsilon,
                    const Execution& execution)
      : FieldTables(lmax, spins),
        layout_(lmax, spins, epsilon),
        lengths_(layout_.stencil, lmax),
        half_correction_(layout_.stencil.correction(lmax + 1, layout_.stencil.length())),
        zeros_(lmax + 1),
        fft_(layout_.stencil.length(), Fft::Kind::backward),
        table_(components(), layout_.row_orders(), execution) {
    for (double& factor : half_correction_) factor /= 2;
  }

  // An even and an odd column share each FFT, and come apart as its even and odd parts.
  void store(int component, int first_order, const LineColumns& columns,
             Buffer<Complex>& scratch) override {
    const int n = fft_.length();
    const int stride = whole_lines(n + 1);
    if (std::ssize(scratch) < 3 * stride) scratch.reset(3 * stride);
    Complex* in = scratch.data();
    const std::array<Complex*, 2> out{in + stride, in + 2 * stride};
    const int even = is_even_column(first_order, spin_of(component)) ? 0 : 1;
    const auto column = [&](int i) { return columns[i] != nullptr ? columns[i] : zeros_.data(); };
    for (int half = 0; half < 2; ++half) {
      merge_columns(column(2 * half + even), column(2 * half + 1 - even), half_correction_, n, in);
      fft_(in, out[half]);
      out[half][n] = out[half][0];
    }
    split_into_rows({{out[0], out[1]}, n, even == 0}, layout_.margin, component, first_order,
                    table_);
  }

  [[nodiscard]] std::unique_ptr<Evaluator> make_evaluator() const override;

 private:
  friend class Interpolator;

  RowLayout layout_;
  RowSizes lengths_;
  std::vector<double> half_correction_;
  std::vector<Complex> zeros_;
  Fft fft_;
  RingTable table_;
};

// Keeps a window of rows of the oversampled maps, which slides south as it is asked to.
class Interpolator final : public Evaluator {
 public:
  explicit Interpolator(const OversampledTables& fields)
      : fields_(fields),
        layout_(fields.layout_),
        table_(fields.table_),
        kernels_(stencil_kernels()),
        transform_(layout_.stencil, fields.lengths_),
        stride_(row_stride(layout_.stencil.length())) {}

  void sample(const RingBatch& batch, std::span<double* const> values) override {
    const std::ptrdiff_t stride = whole_lines(fields_.lmax() + 1);
    const std::ptrdiff_t per_ring = stride * fields_.components();
    if (coefficients_.size() < per_ring * batch.rings.size()) {
      coefficients_.reset(per_ring * batch.rings.size());
    }
    std::vector<Stencil::Taps> taps;
    std::vector<int> orders;
    for (const Ring& ring : batch.rings) {
      taps.push_back(layout_.stencil.taps(ring.theta * layout_.cells_per_radian));
      orders.push_back(layout_.limit.at(ring.sin_theta));
    }

    // The rings share most of their rows, so each piece of those is fetched once.
    constexpr int kPiece = 256;
    const int most = *std::max_element(orders.begin(), orders.end());
    for (int c = 0; c < fields_.components(); ++c) {
      for (int begin = 0; begin < most; begin += kPiece) {
        for (int i = 0; i < std::ssize(taps); ++i) {
          combine(c, taps[i], begin, std::min(begin + kPiece, whole_lines(orders[i])),
                  &coefficients_[i * per_ring + c * stride]);
        }
      }
    }

    std::vector<double*> out(values.begin(), values.end());
    for (int i = 0; i < std::ssize(taps); ++i) {
      const Ring& ring = batch.rings[i];
      transform_.synthesize(ring, batch.by_fft, &coefficients_[i * per_ring], stride, orders[i],
                            out);
      for (double*& start : out) start += ring.count;
    }
  }

  void cover(double theta_low, double theta_high) override {
    constexpr double kSlack = 1e-6;  // In cells, for the rounding of positions
    const int south_pole = layout_.stencil.length() / 2;
    const auto cell_of = [&](double theta, double slack) {
      const double cells = theta * layout_.cells_per_radian + slack;
      return static_cast<int>(std::clamp<double>(cells, 0, south_pole));
    };
    const int first = cell_of(theta_low, -kSlack) + 1;
    const int end = cell_of(theta_high, kSlack) + 2 * layout_.margin + 1;
    int orders = 0;
    for (int r = first; r < end; ++r) orders = std::max(orders, table_.orders(r));
    const RowSizes::RowSize& size = fields_.lengths_.serving(orders);

    // Rows a little to the north stay, since the next interval may begin earlier.
    constexpr int kKeptRows = 3;
    const bool continues =
        &size == size_ && first < first_row_ + std::ssize(rows_) && end > first_row_;
    while (!rows_.empty() && (!continues || first_row_ < first - kKeptRows)) {
      spare_.push_back(rows_.front());
      rows_.pop_front();
      ++first_row_;
    }
    size_ = &size;
    if (rows_.empty()) first_row_ = first;
    while (first_row_ > first) rows_.push_front(make_row(--first_row_));
    for (auto r = first_row_ + static_cast<int>(rows_.size()); r < end; ++r) {
      rows_.push_back(make_row(r));
    }
    pointers_.clear();
    for (const auto& row : rows_) pointers_.push_back(row + kRowMargin);
  }

  void evaluate(const double* theta, const double* phi, int points,
                std::span<double* const> values) override {
    const RowWindow window{pointers_.data(), first_row_ - layout_.margin,
                           stride_,          fields_.components(),
                           size_->length,    layout_.stencil.length()};
    kernels_.interpolate(layout_.stencil, window, theta, phi, points, values.data());
  }

 private:
  void combine(int component, const Stencil::Taps& taps, int begin, int end, Complex* out) const {
    std::array<const double*, kMaxStencilWidth> rows;
    const int width = layout_.stencil.width();
    for (int i = 0; i < width; ++i) {
      rows[i] =
          reinterpret_cast<const double*>(table_.row(component, taps.first + layout_.margin + i));
    }
    kernels_.combine_rows(rows.data(), taps.weight.data(), width, 2 * begin, 2 * end,
                          reinterpret_cast<double*>(out));
  }

  double* make_row(int r) {
    if (spare_.empty()) {
      // Rows come many at a time, so that they lie on huge pages.
      constexpr int kRowsAtOnce = 24;
      const std::ptrdiff_t size = 8 * ((stride_ / 8 * fields_.components()) | 1);
      Buffer<double>& slab = slabs_.emplace_back(kRowsAtOnce * size);
      for (int i = kRowsAtOnce - 1; i >= 0; --i) spare_.push_back(&slab[i * size]);
    }
    double* row = spare_.back();
    spare_.pop_back();
    for (int c = 0; c < fields_.components(); ++c) {
      transform_.oversample(std::span(table_.row(c, r), table_.orders(r)), *size_,
                            row + c * stride_ + kRowMargin);
    }
    return row;
  }

  const OversampledTables& fields_;
  const RowLayout& layout_;
  const RingTable& table_;
  const StencilKernels& kernels_;
  RingTransform transform_;
  Buffer<Complex> coefficients_;  // (ring, component, m)

  std::ptrdiff_t stride_;
  const RowSizes::RowSize* size_ = nullptr;
  int first_row_ = 0;
  std::deque<double*> rows_;
  std::vector<const double*> pointers_;  // To the first cell of each of rows_
  std::vector<double*> spare_;
  std::vector<Buffer<double>> slabs_;
};

std::unique_ptr<Evaluator> OversampledTables::make_evaluator() const {
  return std::make_unique<Interpolator>(*this);
}

}  // namespace

std::unique_ptr<FieldTables> make_oversampled_fields(int lmax, std::span<const int> spins,
                                                     double epsilon, const Execution& execution) {
  return std::make_unique<OversampledTables>(lmax, spins, epsilon, execution);
}

FieldsMemory oversampled_fields_memory(int lmax, std::span<const int> spins, double epsilon) {
  constexpr std::size_t kWindowRows = 48;
  const RowLayout layout(lmax, spins, epsilon);
  const int components = static_cast<int>(component_spins(spins).size());
  return {RingTable::memory(components, layout.row_orders()),
          kWindowRows * components * row_stride(layout.stencil.length()) * sizeof(double)};
}

}  // namespace spinlens
