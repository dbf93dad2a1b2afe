#pragma once

#include <memory>
#include <vector>

#include "core/engine/tables.hpp"
#include "lensing/inference/filter/field_alms.hpp"
#include "lensing/inference/filter/spinor.hpp"

namespace spinlens {

/// Numbers in the shape (observed pixel, map).
using PixelValues = Buffer<double>;

/// visit(first, end) for stretches of `count` things that do not depend on the threads. It returns
/// the sum of their results.
double sum_in_stretches(std::int64_t count, const Execution& execution,
                        const std::function<double(std::int64_t first, std::int64_t end)>& visit);

/// The pixels of a grid that have any weight, from north to south, and the transforms to them.
class ObservedPixels {
 public:
  /// Throws std::invalid_argument for weights that are not usable.
  ObservedPixels(const Geometry& grid, int lmax, const MapsIn& inverse_variance,
                 const Execution& execution);

  /// The same pixels in the frame that has them about its pole, if transforms are cheaper there.
  /// It needs one variance for Q and U, since it turns them into each other.
  [[nodiscard]] std::unique_ptr<ObservedPixels> turned_to_pole(const Execution& execution) const;
  /// Between the values of such pixels and those that they were made from.
  [[nodiscard]] PixelValues turn(Direction direction, const PixelValues& values) const;

  [[nodiscard]] Stokes stokes() const { return stokes_; }
  [[nodiscard]] std::int64_t count() const { return std::ssize(places_); }
  /// It is zero for a map that has no weight at the pixel.
  [[nodiscard]] const PixelValues& variance() const { return variance_; }
  /// For each map, the mean, the least and the largest weight per steradian, where it has any.
  struct Depth {
    double mean = 0, least = INFINITY, most = 0, area = 0;
  };
  [[nodiscard]] const std::array<Depth, 3>& depths() const { return depths_; }
  /// Whether every map covers the sphere, and neither the depth of T nor that of Q and U together
  /// varies by more than this factor.
  [[nodiscard]] bool is_even_full_sky(double contrast) const;
  [[nodiscard]] Buffer<Spinor> spinors(const Execution& execution) const;
  [[nodiscard]] Colatitudes colatitudes() const { return schedule_->colatitudes(); }

  /// The maps at these pixels, and zero where they have no weight. Throws std::invalid_argument for
  /// a value that is not finite.
  [[nodiscard]] PixelValues values_of(const MapsIn& maps, const Execution& execution) const;
  void divide_by_noise(const PixelValues& values, PixelValues& weighted,
                       const Execution& execution) const;

  /// For tables whose relative error on the full sky is `epsilon`.
  [[nodiscard]] TablePlan plan(double epsilon, Precision precision) const;
  void adjoint(Tables& tables, const PixelValues& values, std::span<const AlmSink> sinks,
               const Execution& execution) const;
  /// take(a place among the values, the synthesis there), on all threads.
  template <class Take>
  void synthesize(Tables& tables, std::vector<AlmSource> sources, const Take& take,
                  const Execution& execution) const {
    tables.synthesize(std::move(sources), execution);
    const auto visit = [&](const RingBatch& batch, View2<double> maps, int) {
      for (std::int64_t i = starts_[batch.index]; i < starts_[batch.index + 1]; ++i) {
        for (int c = 0; c < stokes_.count; ++c) take(i * stokes_.count + c, maps[c][within_[i]]);
      }
    };
    for_each_batch(tables.at_pixels(), *schedule_, visit, execution);
  }

 private:
  ObservedPixels(Stokes stokes, int lmax) : stokes_(stokes), lmax_(lmax) {}
  /// keeps(a place in a map)
  template <class Keeps>
  void list_pixels(const Keeps& keeps);

  Stokes stokes_;
  int lmax_;
  std::unique_ptr<RingSchedule> schedule_;
  /// Where each batch begins among the pixels, each pixel's place in its batch, and that in a map.
  std::vector<std::int64_t> starts_;
  std::vector<std::uint32_t> within_, places_;
  PixelValues variance_;
  std::array<Depth, 3> depths_;
  /// Of turned pixels: which of the others each is, and the factor on its Q + iU.
  std::vector<std::uint32_t> origins_;
  std::vector<Complex> phases_;
};

}  // namespace spinlens
