#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/core/machine.hpp>
#include <spinlens/core/precision.hpp>

// Lensing by many planes in flat space, as one potential and one curl for `lens`.
namespace spinlens {

inline constexpr int kMaxRayRings = 3 * kMaxBandLimit;

struct TraceOptions {
  /// The bound on the rms error of each plane's deflection, and of the analysis of their result.
  double epsilon = 1e-7;
  /// The Gauss-Legendre rings from which rays start. If absent, default_ray_rings.
  std::optional<int> rings;
};

/// For planes up to `planes_lmax` and potentials up to `lmax`: the rings that the Born sum needs,
/// and those that also keep the rotation from aliasing.
int least_ray_rings(int planes_lmax, int lmax);
int default_ray_rings(int planes_lmax, int lmax);

/// Follows rays from the observer through one plane after another, in a memory that does not
/// depend on their number. One thread may call it at a time. Each call throws
/// std::invalid_argument for bad input. Once `cross` has thrown or been cancelled, it is of no use.
class RayTracer {
 public:
  /// The distances are comoving, in any one unit, and go from near to far. No plane may reach
  /// beyond `planes_lmax`, and the potentials end at `lmax`. It takes no large memory yet.
  RayTracer(std::span<const double> distances, double source_distance, int planes_lmax, int lmax,
            const TraceOptions& options = {});
  RayTracer(RayTracer&& other) noexcept;
  RayTracer& operator=(RayTracer&& other) noexcept;
  ~RayTracer();

  /// Takes the rays through the next plane, whose potential bends them by the angle grad psi.
  /// Alone, it would lens as phi = (1 - distance / source_distance) psi does.
  void cross(AlmIn psi, const Execution& execution = {});

  /// After the last plane, writes the potentials whose deflection leads from each direction to the
  /// source of its ray. Each has the band limit `lmax`, or is empty.
  void finish(AlmOut phi, AlmOut curl, const Execution& execution = {});

  /// How far the planes so far are from the Born approximation: the rms of the convergence that
  /// the planes in front give to those behind, weighted by the deflections of those.
  [[nodiscard]] double coupling() const;

  /// The peak in bytes, without the planes and the potentials.
  [[nodiscard]] std::size_t memory(int threads = 0) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// The same for planes that are all in memory. `phi` gives the band limit.
void trace_rays(std::span<const AlmIn> psi, std::span<const double> distances,
                double source_distance, AlmOut phi, AlmOut curl, const TraceOptions& options = {},
                const Execution& execution = {});

/// A shell of matter between two comoving distances, in Mpc / h. It lenses as a plane midway.
struct Shell {
  double near = 0, far = 0;
  double redshift = 0;

  [[nodiscard]] double distance() const { return (near + far) / 2; }
};

/// Throws std::invalid_argument unless 0 <= near < far, and the redshift is 0 or more.
void check_shell(const Shell& shell);

/// The potential of a shell's overdensity, cut or padded with zeros. The two may be the same
/// memory. psi_lm = 3 omega_m (H_0 / c)^2 (1 + z) distance thickness delta_lm / (l (l + 1))
void shell_potential(AlmIn delta, double omega_m, const Shell& shell, AlmRef psi,
                     const Execution& execution = {});

/// c / H_0 in Mpc / h.
inline constexpr double kHubbleDistance = 2997.92458;

}  // namespace spinlens
