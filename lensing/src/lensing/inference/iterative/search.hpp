#pragma once

#include <deque>

#include "lensing/inference/iterative/phi_variance.hpp"

namespace spinlens {

/// Minimizes a function of phi by L-BFGS, with one gradient for each step. The minimum along a step
/// is found by interpolating the gradients at its two ends.
class Search {
 public:
  /// The variance must outlive it.
  Search(const PhiVariance& variance, Alm start, const Execution& execution);

  /// Where the function is to be evaluated next.
  [[nodiscard]] const Alm& trial() const { return trial_; }
  /// Takes the gradient there, and chooses the next trial.
  void advance(Alm gradient);
  /// Gives the trial up, and tries a shorter step down the gradient from the one before.
  void retreat();

  /// The last trial that was not given up.
  [[nodiscard]] const Alm& phi() const { return last_.phi; }
  /// How far the last few steps and the next one move phi, as a share of the residual lensing
  /// power. It is infinite while that says nothing of the steps to come.
  [[nodiscard]] double change() const { return change_; }
  /// About how much the next trial will lower the function.
  [[nodiscard]] double gain() const { return gain_; }

  /// The sets of coefficients that it holds at the default tolerance.
  static constexpr int kFields = 22;

 private:
  struct Point {
    Alm phi, gradient;
  };
  /// A step, the change of the gradient along it, and their product.
  struct Pair {
    Alm step, change;
    double curvature;
  };

  template <class Visit, class... Fields>
  double each(const Visit& visit, Fields&... fields) const {
    return for_each_mode(trial_.lmax(), execution_, visit, fields...);
  }
  [[nodiscard]] double inner(const Alm& a, const Alm& b) const;
  /// a x + b y
  [[nodiscard]] Alm sum(double a, const Alm& x, double b = 0, const Alm& y = {}) const;
  void choose_trial();

  const PhiVariance& variance_;
  Execution execution_;
  Alm trial_;
  /// The last trial, and the minimum along the step to it, from which the next one starts.
  Point last_, base_;
  std::deque<Pair> pairs_;
  /// The recent bases, and how many there have been since the last retreat.
  std::deque<Alm> bases_;
  int steps_ = 0;
  /// The share of the step of L-BFGS that is tried. Its variance is a mean over directions that
  /// the data determine and others, so it overshoots in the first kind.
  double length_;
  double last_power_ = INFINITY, change_ = INFINITY, gain_ = 0;
};

}  // namespace spinlens
