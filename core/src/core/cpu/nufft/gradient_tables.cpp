#include <stdexcept>

#include "core/base/products.hpp"
#include "core/cpu/nufft/row_sums.hpp"

// In order m, the eastward component of the gradient of f is e = i m f / sin(theta). So the
// southward one is d_theta (e sin(theta)) / (i m), which holds at the poles too. In order 0, e is
// zero, and its place in the table takes the southward component.
namespace spinlens {
namespace {

class GradientSampler final : public Evaluator {
 public:
  explicit GradientSampler(const OversampledTables& tables)
      : tables_(tables),
        transform_(tables.plan().stencil, tables.plan().sizes),
        over_i_m_(tables.kmax() + 1) {
    for (int m = 1; m <= tables.kmax(); ++m) over_i_m_[m] = {0, -1.0 / m};
  }

  void sample(const RingBatch& batch, View2<double> values) override {
    tables_.plan().check_rows(tables_.plan().rows_for(batch.theta_low, batch.theta_high));
    const double per_radian = tables_.plan().stencil.cells_per_radian();
    std::vector<RowSum> sums;
    for (const Ring& ring : batch.rings) {
      auto [value, south] = tables_.plan().stencil.smoothed_taps(ring.theta * per_radian);
      for (int tap = 0; tap < south.count; ++tap) {
        south.weight[tap] =
            ring.sin_theta * per_radian * south.weight[tap] + ring.cos_theta * value.weight[tap];
      }
      const int orders = tables_.plan().limit.at(ring.sin_theta);
      sums.insert(sums.end(), {{south, orders}, {value, orders}});
    }
    const View2<Complex> coefficients = sum_rows(tables_, sums, coefficients_);
    batch.for_each_ring(values, [&](int index, const Ring& ring, View2<double> own) {
      const int first = 2 * (index - batch.first_ring);
      const View2<Complex> d = coefficients.rows(first, 2).columns(0, sums[first].orders);
      multiply(std::span(over_i_m_).first(d.columns()), d[0].data(), d[0].data());
      std::swap(d[0][0], d[1][0]);
      transform_.synthesize(ring, batch.by_fft, d, own);
    });
  }

  void cover(double /*theta_low*/, double /*theta_high*/) override { refuse_points(); }
  void evaluate(const PointStrip& /*points*/, View2<double> /*values*/) override {
    refuse_points();
  }

 private:
  static void refuse_points() { throw std::logic_error("a gradient was kept for rings alone"); }

  const OversampledTables& tables_;
  RingTransform transform_;
  std::vector<Complex> over_i_m_;
  Buffer<Complex> coefficients_;
};

class EastwardTables final : public OversampledTables {
 public:
  EastwardTables(const TablePlan& plan, TableMemory memory)
      : OversampledTables(plan, std::move(memory), true) {}

  // A line's southward component comes just before its eastward one, and from the same worker.
  void store(int component, int first_order, const LineColumns& columns,
             Buffer<Complex>& scratch) override {
    if (component == 0) {
      if (first_order == 0) zonal_.assign(columns[0], columns[0] + kmax() + 1);
      return;
    }
    LineColumns kept = columns;
    if (first_order == 0) kept[0] = zonal_.data();
    OversampledTables::store(0, first_order, kept, scratch);
  }

  [[nodiscard]] std::unique_ptr<Evaluator> make_evaluator() const override {
    return std::make_unique<GradientSampler>(*this);
  }

 private:
  std::vector<Complex> zonal_;
};

}  // namespace

std::unique_ptr<FieldTables> make_eastward_tables(const TablePlan& plan, TableMemory memory) {
  return std::make_unique<EastwardTables>(plan, std::move(memory));
}

}  // namespace spinlens
