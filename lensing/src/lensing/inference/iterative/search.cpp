#include "lensing/inference/iterative/search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace spinlens {
namespace {

constexpr std::size_t kPairs = 5;
// The minimum along a step is trusted within these multiples of it.
constexpr double kNearest = 0.1, kFurthest = 3;
constexpr double kRetreat = 0.3;
// The power of a step may be this many times that of the one before.
constexpr double kMostGrowth = 4;

}  // namespace

// The first length is about the best one that models of 0.3 to 7 uK arcmin show.
Search::Search(const PhiVariance& variance, Alm start, const Execution& execution)
    : variance_(variance),
      execution_(execution),
      trial_(std::move(start)),
      length_(0.8 * variance.improvement * variance.improvement) {}

double Search::inner(const Alm& a, const Alm& b) const {
  return each([](int, Complex x, Complex y) { return dot(x, y); }, a, b);
}

Alm Search::sum(double a, const Alm& x, double b, const Alm& y) const {
  Alm result(trial_.lmax());
  each([=](int, Complex p, Complex q, Complex& own) { own = a * p + b * q; }, x, y, result);
  return result;
}

void Search::advance(Alm gradient) {
  last_ = {copy_of(trial_), std::move(gradient)};
  // Without a curvature, the search goes on from the trial.
  double best = 1;
  bool is_bracketed = false;
  if (!base_.phi.empty()) {
    Pair pair{sum(1, last_.phi, -1, base_.phi), sum(1, last_.gradient, -1, base_.gradient)};
    pair.curvature = inner(pair.step, pair.change);
    if (pair.curvature > 0) {
      best = std::clamp(-inner(base_.gradient, pair.step) / pair.curvature, kNearest, kFurthest);
      is_bracketed = best < kFurthest;
      length_ = std::min(length_ * std::pow(best, 0.7), 1.0);
      if (pairs_.size() == kPairs) pairs_.pop_front();
      pairs_.push_back(std::move(pair));
    }
  }
  base_ = {sum(best, last_.phi, 1 - best, base_.phi),
           sum(best, last_.gradient, 1 - best, base_.gradient)};
  choose_trial();

  // A slow search must look further back to see how far it has yet to go.
  const std::size_t window = std::max(3, ++steps_ / 4);
  bases_.push_back(copy_of(base_.phi));
  if (bases_.size() > window) bases_.pop_front();
  change_ = bases_.size() == window && (is_bracketed || gain_ == 0)
                ? variance_.share_of_residual(trial_, bases_.front(), execution_)
                : INFINITY;
}

void Search::retreat() {
  change_ = INFINITY;
  if (last_.phi.empty()) {
    trial_ = sum(kRetreat, trial_);
    return;
  }
  base_ = {copy_of(last_.phi), copy_of(last_.gradient)};
  pairs_.clear();
  bases_.clear();
  steps_ = 0;
  length_ *= kRetreat;
  choose_trial();
}

void Search::choose_trial() {
  Alm step = copy_of(base_.gradient);
  const auto add = [&](double factor, const Alm& other) {
    each([=](int, Complex more, Complex& own) { own += factor * more; }, other, step);
  };
  std::vector<double> shares(pairs_.size());
  for (std::size_t i = pairs_.size(); i-- > 0;) {
    shares[i] = inner(pairs_[i].step, step) / pairs_[i].curvature;
    add(-shares[i], pairs_[i].change);
  }
  variance_.multiply(step, execution_);
  for (std::size_t i = 0; i < pairs_.size(); ++i) {
    add(shares[i] - inner(pairs_[i].change, step) / pairs_[i].curvature, pairs_[i].step);
  }
  double length = length_;
  const double power = length * length * variance_.share_of_residual(step, {}, execution_);
  if (power > kMostGrowth * last_power_) length *= std::sqrt(kMostGrowth * last_power_ / power);
  last_power_ = std::min(power, kMostGrowth * last_power_);
  gain_ = length * inner(step, base_.gradient) / 2;
  trial_ = sum(1, base_.phi, -length, step);
}

}  // namespace spinlens
