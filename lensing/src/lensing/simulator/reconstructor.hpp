#pragma once

#include <optional>

#include <spinlens/lensing/filter.hpp>
#include <spinlens/lensing/model_estimator.hpp>

#include "lensing/simulator/product_table.hpp"

namespace spinlens {

/// Filters a realization's data, estimates its potentials, and predicts its lensing B modes. It is
/// cheap until it is used, and then keeps its filter and its mean field.
class Reconstructor {
 public:
  /// Both must outlive it.
  Reconstructor(const Settings& settings, Observer& observer)
      : settings_(settings), observer_(observer), estimator_(settings) {}

  /// Does what `needs` asks, and fills those of its products that `result` has room for.
  void run(std::int64_t index, const Teb<AlmView>& lensed, const ProductNeeds& needs,
           Realization& result, const Execution& execution);

  /// These two are of the last run, and last as long as its result.
  [[nodiscard]] Potentials<AlmView> estimates() const { return estimates_; }
  /// cl: (2, l), the rows of delensed_cl.
  void delensed_spectra(AlmView lensed_b, View2<double> cl, const Execution& execution);

  [[nodiscard]] PlanMemory memory(const ProductNeeds& needs, const ProductSet& products,
                                  int workers);

 private:
  [[nodiscard]] bool is_observed() const {
    return settings_.filtering.data == EstimatorData::observed_map;
  }
  /// The mean of the channel's splits.
  Buffer<double> observe(std::int64_t index, const Teb<AlmView>& lensed,
                         const Execution& execution);
  /// Each of these three estimates into `room`, or into its own memory if that is empty.
  void estimate_iteratively(const Buffer<double>& maps, std::span<Complex> room,
                            const Execution& execution);
  void estimate_quadratically(const Teb<AlmView>& lensed, const Teb<AlmView>& filtered,
                              std::span<Complex> room, const Execution& execution);
  /// It also overwrites `filtered`.
  void find_mean_field(const Teb<AlmRef>& filtered, std::span<Complex> room,
                       const Execution& execution);
  void predict_b(const Teb<AlmView>& filtered, const Execution& execution);

  const Settings& settings_;
  Observer& observer_;
  ModelEstimator estimator_;
  std::optional<Filter> filter_;
  /// That of phi, and then that of the curl. It is empty until it is whole.
  std::vector<Complex> mean_field_;
  Buffer<Complex> own_filtered_, own_estimates_;
  Potentials<AlmRef> estimates_;
  Alm b_template_;
  /// The apodized footprint, whose square has a mean of 1 over the sphere.
  std::vector<double> weight_;
};

}  // namespace spinlens
