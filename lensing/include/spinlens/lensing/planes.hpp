#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include <spinlens/lensing/ray_tracing.hpp>
#include <spinlens/lensing/spectra.hpp>

// The planes through which a Simulator traces its rays.
namespace spinlens {

struct Settings;

inline constexpr int kMaxDrawnPlanes = 200;
inline constexpr int kMaxShells = 1000;
/// The comoving distance of last scattering in the built-in cosmology, in Mpc / h.
inline constexpr double kPlanckSourceDistance = 9336.83;

/// Gives the overdensity of a shell, by its place in Planes::shells, for the sky Seeds::phi_sky.
using ShellSource = std::function<Alm(int shell, std::int64_t sky, const Execution& execution)>;

struct Planes {
  /// The distance that the shells leave is cut into so many equal slabs of Gaussian matter. Each is
  /// one plane, or one on either side of a shell that interrupts it.
  int count = 1;
  /// The planes' band limit. If absent, see planes_band_limit.
  std::optional<int> lmax;
  /// As TraceOptions::rings.
  std::optional<int> rings;
  /// From near to far. One is read at a time.
  std::vector<Shell> shells;
  ShellSource overdensity;
  double omega_m = 0;
  double source_distance = kPlanckSourceDistance;

  /// Otherwise the drawn or given phi lenses the sky as it is.
  [[nodiscard]] bool are_traced() const { return count > 1 || !shells.empty(); }
};

/// Planes::lmax, or else max(L, 2 lmax), as far as the spectra of any drawn planes reach.
int planes_band_limit(const Settings& settings);

/// Throws std::invalid_argument for shells that overlap, are out of order or pass the source.
void check_shells(const std::vector<Shell>& shells, double source_distance);
/// The same for any of the settings' planes that cannot be traced.
void check_planes(const Settings& settings);

/// As drawn_spectra, but with a phi that ends where any traced planes do.
Spectra born_spectra(const Settings& settings, int lmax);

/// The mean C_l of the traced phi and curl, from l = 0 to L.
struct TracedSpectra {
  std::vector<double> pp, curl;
};

/// It takes each plane for a Gaussian field, and a shell for one with the power of its slab.
TracedSpectra traced_spectra(const Settings& settings, const Execution& execution = {});

/// Of the Born sum of Gaussian planes. The error of those spectra grows with it.
double mean_square_convergence(const Settings& settings);
/// Five times the most that Planck's sky has. tracing_loss takes stronger planes for this strong.
inline constexpr double kStrongConvergence = 0.06;

/// What the choices of the planes cost, at the worst multipole from 2 to lmax. All are shares.
struct TracingLoss {
  /// Of the rotation's power: what the planes lose by ending where they do. And by how much it
  /// differs, from l = 100 on, from that of matter that is spread along the way.
  double band_limit = 0, slabs = 0;
  /// The rms of the aliasing in the rotation's coefficients, over their own.
  double aliasing = 0;
  /// Of the rms deflection: what lies above L, where the potentials end.
  double deflection = 0;
};

/// Estimates it on a scale model, in a fraction of a second. `shell_lmax` says where each shell's
/// overdensity ends, or is empty if all reach the planes' band limit.
TracingLoss tracing_loss(const Settings& settings, const std::vector<int>& shell_lmax = {},
                         const Execution& execution = {});

}  // namespace spinlens
