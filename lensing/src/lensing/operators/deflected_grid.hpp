#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "core/base/reusable.hpp"
#include "core/engine/tables.hpp"
#include "lensing/fields/sky_fields.hpp"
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

  using Inputs = Components<AlmIn>;
  using Outputs = Components<AlmOut>;

  void lens(const Inputs& fields, bool transports, MapsOut maps, const Execution& execution) const;
  void lens_alm(const Inputs& from, bool transports, const Outputs& to,
                const Execution& execution) const;
  void adjoint(const MapStream& maps, bool transports, const Outputs& fields,
               const Execution& execution) const;
  /// The adjoint of what `weigh` makes of the maps of some lensed fields.
  void adjoint_alm(const Inputs& from, const std::function<MapStream(const MapStream&)>& weigh,
                   bool transports, const Outputs& to, const Execution& execution) const;
  /// The maps times the weights and the Jacobian, whose adjoint is the inverse of lensing.
  [[nodiscard]] MapStream inverse_weighted(const MapStream& maps, int lmax,
                                           const Execution& execution) const;

  [[nodiscard]] const RingSchedule& pixels() const { return pixels_; }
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
    /// None during the first call, since many a Deflection gets no other.
    std::shared_ptr<KeptFactors> factors;
  };

  KeptMaps sample_deflection(const Meter& meter, const Execution& execution);
  template <class Work>
  void with_sides(const Work& work) const;
  Tables& unlensed(Sides& sides, std::span<const int> spins, int lmax) const;
  Tables& lensed(Sides& sides, std::span<const int> spins, int lmax) const;

  Alm phi_, curl_;
  SkyFields potentials_;
  double epsilon_;
  Precision precision_;
  Device device_;
  RingSchedule pixels_;
  /// The largest |d| of each batch.
  std::vector<double> margins_;
  KeptMaps deflection_;
  Reusable<Sides> sides_;
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const Jacobian> jacobian_;
};

}  // namespace spinlens
