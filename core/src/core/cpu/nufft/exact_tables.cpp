#include <algorithm>
#include <numbers>

#include <spinlens/core/parallel.hpp>

#include "core/cpu/nufft/field_tables.hpp"

namespace spinlens {
namespace {

class ExactTables final : public FieldTables {
 public:
  using FieldTables::FieldTables;

  [[nodiscard]] std::size_t memory() const override {
    return offset(components(), 0) * sizeof(Complex);
  }
  void allocate(const Execution& /*execution*/) override { torus_.reset(offset(components(), 0)); }

  void store(int component, int first_order, const LineColumns& columns,
             Buffer<Complex>& /*scratch*/) override {
    for (int i = 0; i < kOrdersPerLine && columns[i] != nullptr; ++i) {
      std::copy_n(columns[i], kmax() + 1, &torus_[offset(component, first_order + i)]);
    }
  }

  [[nodiscard]] std::unique_ptr<Evaluator> make_evaluator() const override;

  [[nodiscard]] const Complex* column(int component, int m) const {
    return &torus_[offset(component, m)];
  }

 private:
  [[nodiscard]] std::size_t offset(int component, int m) const {
    const std::size_t side = kmax() + 1;
    return (component * side + m) * side;
  }

  Buffer<Complex> torus_;
};

class ExactEvaluator final : public Evaluator {
 public:
  explicit ExactEvaluator(const ExactTables& fields)
      : fields_(fields),
        side_(fields.kmax() + 1),
        waves_(side_),
        ring_(static_cast<std::size_t>(fields.components()) * side_) {}

  void sample(const RingBatch& batch, View2<double> values) override {
    batch.for_each_ring(values, [&](int, const Ring& ring, View2<double> own) {
      sum_over_k(ring.theta);
      for (int j = 0; j < ring.count; ++j) sum_over_m(ring.longitude(j), own, j);
    });
  }

  void cover(double /*theta_low*/, double /*theta_high*/) override {}

  void evaluate(const PointStrip& points, View2<double> values) override {
    for (int p = 0; p < values.columns(); ++p) {
      sum_over_k(points.theta[p]);
      sum_over_m(points.phi[p], values, p);
    }
  }

 private:
  // exp(i n angle), doubled for n > 0, since each stands for -n too.
  void make_waves(double angle) {
    const std::complex<long double> turn = std::polar<long double>(1, angle);
    std::complex<long double> wave = 2;
    waves_[0] = 1;
    for (int n = 1; n < side_; ++n) waves_[n] = Complex(wave *= turn);
  }

  void sum_over_k(double theta) {
    poll_cancellation();
    make_waves(theta);
    for (int c = 0; c < fields_.components(); ++c) {
      for (int m = 0; m < side_; ++m) {
        const Complex* column = fields_.column(c, m);
        const bool even = is_even_column(m, fields_.spin_of(c));
        Complex sum = 0;
        for (int k = 0; k < side_; ++k) {
          sum += column[k] * (even ? waves_[k].real() : waves_[k].imag());
        }
        ring_[c * side_ + m] = even ? sum : Complex(-sum.imag(), sum.real());
      }
    }
  }

  void sum_over_m(double phi, View2<double> values, int at) {
    make_waves(phi);
    for (int c = 0; c < fields_.components(); ++c) {
      double sum = 0;
      for (int m = 0; m < side_; ++m) {
        const Complex coefficient = ring_[c * side_ + m];
        sum += coefficient.real() * waves_[m].real() - coefficient.imag() * waves_[m].imag();
      }
      values[c][at] = sum;
    }
  }

  const ExactTables& fields_;
  int side_;
  std::vector<Complex> waves_;
  std::vector<Complex> ring_;  // (component, m)
};

std::unique_ptr<Evaluator> ExactTables::make_evaluator() const {
  return std::make_unique<ExactEvaluator>(*this);
}

}  // namespace

std::unique_ptr<FieldTables> make_exact_tables(const TablePlan& plan) {
  return std::make_unique<ExactTables>(plan);
}

}  // namespace spinlens
