#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "core/base/reusable.hpp"
#include "core/engine/tables.hpp"
#include "lensing/fields/sky_fields.hpp"
#include "lensing/operators/derivative.hpp"
#include "lensing/operators/jacobian.hpp"

namespace spinlens {

/// A grid whose rays one pair of potentials deflects, with lensing and its transposes as linear
/// operators. Threads may share one.
class DeflectedGrid {
 public:
  /// Copies the potentials, and shows the deflection to the meter. Of the options it takes epsilon,
  /// the precision and the device.
  DeflectedGrid(AlmIn phi, AlmIn curl, const Geometry& grid, const LensOptions& options,
                const Meter& meter, const Execution& execution);
  /// The same for other potentials. It shares the pixels, and the tables of the fields.
  DeflectedGrid(const DeflectedGrid& like, AlmIn phi, AlmIn curl, const Execution& execution);

  using Inputs = Components<AlmIn>;
  using Outputs = Components<AlmOut>;
  using Weigh = std::function<MapStream(const MapStream&)>;

  void lens(const Inputs& fields, bool transports, MapsOut maps, const Execution& execution) const;
  /// If there is a `weigh`, it changes the lensed maps before they are analysed.
  void lens_alm(const Inputs& from, bool transports, const Outputs& to, const Execution& execution,
                const Weigh& weigh = {}) const;
  void adjoint(const MapStream& maps, bool transports, const Outputs& fields,
               const Execution& execution) const;
  /// The adjoint of what `weigh` makes of the maps of some lensed fields.
  void adjoint_alm(const Inputs& from, const Weigh& weigh, bool transports, const Outputs& to,
                   const Execution& execution) const;
  /// The maps times the weights and the Jacobian, whose adjoint is the inverse of lensing.
  [[nodiscard]] MapStream inverse_weighted(const MapStream& maps, int lmax,
                                           const Execution& execution) const;

  /// As Deflection's.
  void jvp(const Derivative& derivative, AlmIn phi, AlmIn curl, MapsOut maps,
           const Execution& execution) const;
  void vjp(const Derivative& derivative, const MapStream& maps, AlmOut phi, AlmOut curl,
           const Execution& execution) const;
  /// The gradient in phi of the inner product of `fields` with the result of lens_alm.
  void vjp_alm(const Derivative& derivative, const Inputs& fields, AlmOut phi,
               const Execution& execution) const;

  [[nodiscard]] int potential_band_limit() const { return potentials_.band_limit(); }
  [[nodiscard]] const RingSchedule& pixels() const { return *pixels_; }
  [[nodiscard]] Rays rays(bool transports = true) const;
  /// It comes with its first use.
  [[nodiscard]] std::shared_ptr<const Jacobian> jacobian(const Execution& execution) const;
  /// As Deflection::memory.
  [[nodiscard]] std::size_t memory(std::span<const int> spins, int unlensed_lmax, int lensed_lmax,
                                   int workers) const;

 private:
  /// The unlensed fields are interpolated at the origins, and the lensed ones lie on the pixels.
  struct Sides {
    Tables unlensed, lensed;
    /// Of a change of the deflection, or of the gradient in it.
    Tables vectors;
    /// None during the first call, since many a Deflection gets no other.
    std::shared_ptr<KeptFactors> factors;
  };

  /// The deflection of some potentials, with this relative error.
  void synthesize_deflection(const SkyFields& fields, double epsilon, Tables& tables,
                             const Execution& execution) const;
  KeptMaps sample_deflection(const Meter& meter, const Execution& execution);
  MapStream lensed_gradients(Sides& sides, const Derivative& derivative,
                             const Execution& execution) const;
  void analyze_gradient(Sides& sides, const MapStream& gradient, std::span<const double> weights,
                        const std::array<AlmOut, 2>& potentials, const Execution& execution) const;
  template <class Work>
  void with_sides(const Work& work) const;
  Tables& unlensed(Sides& sides, std::span<const int> spins, int lmax) const;
  Tables& lensed(Sides& sides, std::span<const int> spins, int lmax) const;

  Alm phi_, curl_;
  SkyFields potentials_;
  double epsilon_;
  Precision precision_;
  Device device_;
  std::shared_ptr<const RingSchedule> pixels_;
  /// The largest |d| of each batch.
  std::vector<double> margins_;
  KeptMaps deflection_;
  std::shared_ptr<const Reusable<Sides>> sides_ = std::make_shared<Reusable<Sides>>();
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const Jacobian> jacobian_;
};

}  // namespace spinlens
