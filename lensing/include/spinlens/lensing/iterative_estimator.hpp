#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include <spinlens/lensing/filter.hpp>

namespace spinlens {

inline constexpr double kMinIterativeTolerance = 1e-5;

struct IterativeOptions {
  /// These four are those of FilterOptions. A multipole where the beam is zero is not used.
  std::vector<double> beam_t, beam_p;
  Spectra noise_cl;
  int lmin_b = 2;
  /// It stops when further steps would change the residual lensing power by less than this share.
  double tolerance = 1e-2;
  /// The band limits of the unlensed fields and of phi. The default is lmax plus an eighth.
  std::optional<int> lmax_unlensed, lmax_phi;
  /// The simulations that give the mean field, and their seed. An even full sky needs none.
  int mean_field_draws = 12;
  std::uint64_t seed = 0;
};

/// Finds the maximum of the posterior of phi, given Q and U, or T, Q and U, with a mask and uneven
/// noise. docs/delensing.md has the method. Threads may share one, and copies share its set-up.
class IterativeEstimator {
 public:
  /// `cl` holds the unlensed spectra and PP. The other arguments are those of Filter, and it throws
  /// as that does. It also throws std::invalid_argument for T alone, or for lensed spectra.
  IterativeEstimator(const Spectra& cl, const Geometry& grid, int lmax, MapsIn inverse_variance,
                     const IterativeOptions& options = {}, const Execution& execution = {});

  struct Step {
    /// From 1 on. The first is at the quadratic estimate.
    int number;
    /// The lensings and adjoints of one field so far.
    int operations;
    /// Up to a constant.
    double log_posterior;
    /// How far the last steps have moved phi, as a share of the residual lensing power. The search
    /// ends when this is below the tolerance. It is infinite until there are enough steps.
    double change;
    /// A step that lowers the posterior is taken back.
    bool is_kept;
    /// These last as long as the call that gets them.
    AlmView phi;
    Teb<AlmView> unlensed;
  };
  using Report = std::function<void(const Step&)>;

  struct Result {
    /// The most probable potential and unlensed sky. A field that is zero is empty.
    Alm phi;
    Teb<Alm> unlensed;
    /// The B of that sky once it is lensed, below lmin_b. It is empty if lmin_b is 2.
    Alm b_template;
    int steps = 0, operations = 0;
  };

  /// Takes maps as a Filter does, and throws as that does. It also throws std::runtime_error if the
  /// search does not converge, or keeps meeting rays that cross.
  [[nodiscard]] Result operator()(MapsIn maps, const Report& report = {},
                                  const Execution& execution = {}) const;

  /// About the peak bytes of making and using one, without its arguments.
  static std::size_t memory(const Geometry& grid, int lmax, int maps, std::int64_t observed_pixels,
                            const IterativeOptions& options = {}, int threads = 0);

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace spinlens
