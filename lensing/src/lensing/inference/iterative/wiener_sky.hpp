#pragma once

#include "lensing/inference/iterative/survey.hpp"

namespace spinlens {

/// The most probable unlensed sky s of some data, for a phi that changes from step to step. It
/// minimizes chi^2 + s^T s / C + u^T u / S by conjugate gradients, and is never solved to the end.
class WienerSky {
 public:
  /// It starts without lensing, from the survey's rough filter. The survey must outlive it.
  WienerSky(const Survey& survey, PixelValues data, const Execution& execution);

  /// The unnormalized quadratic estimate. Only a new WienerSky has it.
  void quadratic_estimate(Alm& estimate);

  struct Fit {
    /// Half of the sum above, and about how much more an exact solve would lower it.
    double cost, slack;
  };
  /// Takes from one to `most` steps, until the slack is below the goal.
  Fit improve(double goal, int most);

  /// From here on the sky is the unlensed one, and these rings lens it. They must outlive the calls
  /// that follow. The lensed sky stays as it is, and so does its inpainting.
  void lens_by(const DeflectedGrid& rings);
  /// The gradient in phi of the log likelihood, without its mean field. It must follow `improve`.
  void gradient(Alm& result);

  [[nodiscard]] const TebAlm& unlensed() const { return sky_; }
  TebAlm take_unlensed() { return std::move(sky_); }
  [[nodiscard]] int operations() const { return operations_; }

 private:
  template <class Visit, class... Fields>
  double each(const Visit& visit, Fields&... fields) const {
    return for_each_mode(survey_.lmax.sky, execution_, visit, fields...);
  }
  [[nodiscard]] const std::vector<Gains>& current_gains() const {
    return rings_ != nullptr ? survey_.gains : survey_.lensed_gains;
  }
  void copy(const TebAlm& from, TebAlm& to) const;
  void start_lensing();
  void lens(const TebAlm& from, TebAlm& to, const DeflectedGrid::Weigh& weigh = {});
  void adjoint(const TebAlm& from, TebAlm& to, const DeflectedGrid::Weigh& weigh = {});
  [[nodiscard]] DeflectedGrid::Weigh by_jacobian() const;
  void contract(const TebAlm& sky, const TebAlm& weighted, Alm& result);
  /// As Survey::weigh, from `seen_`.
  double weigh(bool is_residual, TebAlm& weighted);
  /// Finds the residual of the normal equations, and returns its preconditioned square.
  double precondition();

  const Survey& survey_;
  Execution execution_;
  /// Null while the sky is the lensed one.
  const DeflectedGrid* rings_ = nullptr;
  int operations_ = 0;
  /// The data. A diagonal survey keeps their coefficients instead.
  PixelValues data_;
  TebAlm data_alm_;
  /// s, its lensed form f, and u.
  TebAlm sky_, lensed_, noise_;
  /// Y^T N^-1 times the residual of the data, and B times the part of that which u leaves.
  TebAlm weighted_, filtered_;
  /// That of the normal equations of s, and the direction of the next step in s, f and u.
  TebAlm residual_, sky_step_, lensed_step_, noise_step_;
  /// Room, at the band limits of the data and of the sky.
  TebAlm seen_, room_;
};

}  // namespace spinlens
