#include <fmt/format.h>

#include <cmath>
#include <stdexcept>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/lensing/planes.hpp>

#include "lensing/planes/slabs.hpp"

namespace spinlens {

void check_shell(const Shell& shell) {
  if (!(shell.near >= 0 && shell.near < shell.far && std::isfinite(shell.far))) {
    throw std::invalid_argument(
        fmt::format("the shell reaches from {} to {}, but its limits must be finite, with "
                    "0 <= near < far",
                    shell.near, shell.far));
  }
  if (!(shell.redshift >= 0 && std::isfinite(shell.redshift))) {
    throw std::invalid_argument(
        fmt::format("the shell's redshift is {}, but must be 0 or more", shell.redshift));
  }
}

void check_shells(const std::vector<Shell>& shells, double source_distance) {
  for (std::size_t k = 0; k < shells.size(); ++k) {
    const Shell& shell = shells[k];
    check_shell(shell);
    const double slack = kLimitRounding * (shell.far - shell.near);
    if (shell.far - slack > source_distance) {
      throw std::invalid_argument(
          fmt::format("the shell from {} to {} Mpc / h reaches beyond the source at {}. Distances "
                      "are comoving, and in Mpc / h",
                      shell.near, shell.far, source_distance));
    }
    if (k == 0 || shell.near + slack >= shells[k - 1].far) continue;
    const Shell& before = shells[k - 1];
    throw std::invalid_argument(fmt::format("the shells from {} to {} and from {} to {} Mpc / h {}",
                                            before.near, before.far, shell.near, shell.far,
                                            shell.far > before.near
                                                ? "overlap, so some matter would lens twice"
                                                : "are out of order. Give them from near to far"));
  }
}

void shell_potential(AlmIn delta, double omega_m, const Shell& shell, AlmRef psi,
                     const Execution& execution) {
  check_shell(shell);
  if (!(omega_m > 0 && omega_m <= 1)) {
    throw std::invalid_argument(fmt::format("omega_m is {}, but must lie in (0, 1]", omega_m));
  }
  const double strength = 3 * omega_m * (1 + shell.redshift) * shell.distance() *
                          (shell.far - shell.near) / (kHubbleDistance * kHubbleDistance);
  std::vector<double> factors(psi.lmax() + 1);
  for (int l = 1; l <= psi.lmax(); ++l) factors[l] = strength / (l * (l + 1.0));
  filter_alm(delta, factors, psi, "overdensity", execution);
}

}  // namespace spinlens
