#include "lensing/operators/modulation.hpp"

#include <cmath>
#include <stdexcept>

#include <spinlens/core/alm.hpp>

namespace spinlens {
namespace {

class Rotator {
 public:
  Rotator(double uniform, BatchStep angle) : uniform_(uniform), angle_(std::move(angle)) {}

  void operator()(const RingBatch& batch, View2<double> values, int worker) {
    const double* alpha = angle_ ? alpha_.filled(1, angle_, batch, worker).data() : nullptr;
    Complex turn = std::polar(1.0, 2 * uniform_);
    for (std::int64_t p = 0; p < batch.pixels; ++p) {
      if (alpha != nullptr) turn = std::polar(1.0, 2 * (uniform_ + alpha[p]));
      const double q = values[1][p];
      const double u = values[2][p];
      values[1][p] = q * turn.real() - u * turn.imag();
      values[2][p] = q * turn.imag() + u * turn.real();
    }
  }

 private:
  double uniform_;
  BatchStep angle_;
  BatchValues alpha_;
};

class Screen {
 public:
  explicit Screen(BatchStep depth) : depth_(std::move(depth)) {}

  void operator()(const RingBatch& batch, View2<double> values, int worker) {
    const View2<double> tau = tau_.filled(1, depth_, batch, worker);
    for (std::int64_t p = 0; p < batch.pixels; ++p) {
      const double factor = std::exp(-tau[0][p]);
      if (!std::isfinite(factor)) {
        throw std::invalid_argument("the screening is so strong that exp(-tau) overflows");
      }
      for (std::int64_t c = 0; c < values.rows(); ++c) values[c][p] *= factor;
    }
  }

 private:
  BatchStep depth_;
  BatchValues tau_;
};

}  // namespace

BatchStep rotate_polarization(double uniform, BatchStep angle, const Execution& execution) {
  return step_of<Rotator>(execution, uniform, std::move(angle));
}

BatchStep screen(BatchStep depth, const Execution& execution) {
  return step_of<Screen>(execution, std::move(depth));
}

}  // namespace spinlens
