#include "config/planes.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "sources.hpp"

namespace spinlens::config {
namespace {

// In Mpc / h, in a flat universe of matter and a cosmological constant.
double comoving_distance(double redshift, double omega_m) {
  constexpr int kSteps = 200;
  // With u = (1 + z)^(-1/2), the integrand is smooth however far the shell is.
  const double step = (1 - 1 / std::sqrt(1 + redshift)) / kSteps;
  double sum = 0;
  for (int i = 0; i < kSteps; ++i) {
    sum += 2 * step / std::sqrt(omega_m + (1 - omega_m) * std::pow(1 - (i + 0.5) * step, 6));
  }
  return kHubbleDistance * sum;
}

// Other kinds of dark energy move a distance by less than this. The Hubble parameter h does not.
constexpr double kDistanceSlack = 1.15;

void warn_of_shells(const Config& c, const Planes& planes, std::vector<std::string>& warnings) {
  for (const Shell& shell : planes.shells) {
    const double expected = comoving_distance(shell.redshift, planes.omega_m);
    if (expected * kDistanceSlack >= shell.near && expected <= shell.far * kDistanceSlack) continue;
    warnings.push_back(fmt::format(
        "{}: the shell from {:g} to {:g} has the redshift {:g}, which lies at {:.0f} Mpc / h for "
        "this omega_m. Check that the distances are comoving, and in Mpc / h and not Mpc",
        c.where("planes.shells"), shell.near, shell.far, shell.redshift, expected));
    break;
  }
  std::set<std::string> files;
  for (const GivenShell& given : c.planes.shells) {
    if (files.insert(given.file.pattern).second) continue;
    warnings.push_back(fmt::format("{}: several shells read {}, so the same matter lenses again",
                                   c.where("planes.shells"), given.file.pattern));
    break;
  }
  const double ratio = planes.source_distance / kPlanckSourceDistance;
  if (ratio > kDistanceSlack || (planes.count > 0 && ratio < 1 / kDistanceSlack)) {
    warnings.push_back(fmt::format(
        "{} is {:g} Mpc / h, but last scattering lies near {:.0f}{}",
        c.where("planes.source_distance"), planes.source_distance, kPlanckSourceDistance,
        ratio > 1 ? ". Check that it is not in Mpc"
                  : ", and the drawn planes have its lensing power. For a nearer source, set "
                    "planes.count: 0"));
  }
}

std::string as_percent(double share) {
  return share < 1e-4 ? "under 0.01%" : fmt::format("{:.{}f}%", 100 * share, share < 0.01 ? 2 : 1);
}

}  // namespace

Planes Config::make_planes() const {
  Planes made{.count = planes.count,
              .lmax = planes.lmax,
              .rings = planes.rings,
              .omega_m = planes.omega_m.value_or(0),
              .source_distance = planes.source_distance.value_or(kPlanckSourceDistance)};
  for (const GivenShell& given : planes.shells) made.shells.push_back(given.shell);
  return made;
}

std::vector<InputFile> Config::shell_files() const {
  std::vector<InputFile> files;
  files.reserve(planes.shells.size());
  for (const GivenShell& given : planes.shells) {
    files.push_back(
        {fmt::format("planes.shells[{}]", files.size()), given.file, campaign.share_phi});
  }
  return files;
}

void check_plane_keys(const Config& c) {
  const Planes planes = c.make_planes();
  if (planes.shells.empty() && planes.count == 0) {
    throw Error(c.where("planes.count"), "is 0, which leaves no plane without planes.shells");
  }
  if (!planes.are_traced()) return;
  const char* key = planes.shells.empty() ? "planes.count" : "planes.shells";
  for (const auto& [other, is_set] :
       {std::pair<const char*, bool>{"input.phi_alm", bool(c.input.phi_alm)},
        {"input.kappa_alm", bool(c.input.kappa_alm)},
        {"input.kappa_map", bool(c.input.kappa_map)},
        {"input.curl_alm", bool(c.input.curl_alm)},
        {"spectra.curl", !c.spectra.curl.empty()}}) {
    if (!is_set) continue;
    throw Error(c.where(key), fmt::format("cannot be given together with {}, since the planes make "
                                          "both phi and the curl",
                                          other));
  }
  if (planes.shells.empty()) return;
  if (!c.planes.omega_m) {
    throw Error(c.where(key),
                "needs planes.omega_m, the density of matter in the shells' cosmology");
  }
  for_key(c, key, [&] { check_shells(planes.shells, planes.source_distance); });
}

std::vector<std::string> idle_plane_keys(const Config& c) {
  const auto& keys = c.planes;
  std::vector<std::string> warnings;
  const auto idle = [&](std::string_view key, bool is_idle, std::string_view without) {
    if (is_idle)
      warnings.push_back(fmt::format("{} has no effect without {}", c.where(key), without));
  };
  const bool is_single = !c.traces_planes();
  idle("planes.lmax", keys.lmax && is_single, "planes.shells or a planes.count above 1");
  idle("planes.rings", keys.rings && is_single, "planes.shells or a planes.count above 1");
  if (keys.shells.empty()) {
    idle("planes.content", keys.content != ShellContent::overdensity, "planes.shells");
    idle("planes.window", !keys.window.empty(), "planes.shells");
    idle("planes.omega_m", keys.omega_m.has_value(), "planes.shells");
    idle("planes.source_distance", keys.source_distance.has_value(), "planes.shells");
  } else if (keys.content != ShellContent::counts &&
             std::ranges::any_of(keys.shells,
                                 [](const auto& shell) { return shell.mean.has_value(); })) {
    warnings.push_back(c.where("planes.shells") +
                       ": the column 'mean' has no effect without planes.content: counts");
  }
  return warnings;
}

void load_planes(const Config& config, Prepared& result) {
  const Settings& settings = result.settings;
  const Planes& planes = result.settings.planes = config.make_planes();
  if (!planes.are_traced()) return;
  Settings without_rings = settings;
  without_rings.planes.rings.reset();
  for_key(config, planes.lmax ? "planes.lmax" : "spectra.unlensed",
          [&] { check_planes(without_rings); });
  for_key(config, "planes.rings", [&] { check_planes(settings); });
  if (planes.shells.empty()) return;
  if (planes.count > 0 && last_power(settings.model.unlensed.pp) < 0) {
    throw Error(config.where("spectra.unlensed"),
                "has no spectrum of the lensing potential (PP, or phiphi), from which the planes "
                "around the shells are drawn. Give a table that has, or set planes.count to 0");
  }
  warn_of_shells(config, planes, result.diagnostics.warnings);
  double covered = 0;
  for (const Shell& shell : planes.shells) covered += shell.far - shell.near;
  result.diagnostics.notes.push_back(
      fmt::format("planes.shells: {} {} {:.0f} of the {:.0f} Mpc / h to the source, and {}",
                  planes.shells.size(), planes.shells.size() == 1 ? "shell covers" : "shells cover",
                  covered, planes.source_distance,
                  planes.count > 0 ? "Gaussian planes fill the rest" : "the rest is empty"));
}

Diagnostics tracing_diagnostics(const Config& config, const Settings& settings,
                                const std::vector<int>& shell_lmax, const Execution& execution) {
  constexpr double kAcceptable = 0.1;
  if (!settings.planes.are_traced() || !config.use_of(config.output.products).reads_lens) return {};
  const TracingLoss loss = tracing_loss(settings, shell_lmax, execution);
  const int lmax = planes_band_limit(settings);
  const int shells_end = shell_lmax.empty() ? lmax : std::ranges::min(shell_lmax);
  Diagnostics said;
  const auto say = [&](double share, const std::string& text, const std::string& remedy) {
    const bool is_much = std::abs(share) > kAcceptable;
    (is_much ? said.warnings : said.notes).push_back(is_much ? text + ". " + remedy : text);
  };
  say(loss.band_limit,
      fmt::format(
          "planes.lmax {}{} loses {} of the rotation's power, at the worst l up to {}", lmax,
          shells_end < lmax ? fmt::format(", with shells that end at l = {},", shells_end) : "",
          as_percent(loss.band_limit), settings.lmax),
      shells_end < lmax ? "Use finer maps, or a lower lmax" : "Raise it");
  if (settings.planes.count > 0) {
    say(loss.slabs,
        fmt::format("planes.count {} changes the rotation's power by up to {:+.1f}%, compared with "
                    "matter that is spread along the way",
                    settings.planes.count, 100 * loss.slabs),
        "Raise it");
  }
  say(loss.aliasing,
      fmt::format(
          "rays start from {} rings, which alias {} of the rotation's rms up to l = {}. The "
          "traced potentials end at L = {}, and the deflection above it has {} of the whole rms",
          settings.planes.rings.value_or(default_ray_rings(lmax, settings.band_limit())),
          as_percent(loss.aliasing), settings.lmax, settings.band_limit(),
          as_percent(loss.deflection)),
      "Raise planes.rings");
  if (const double convergence = mean_square_convergence(settings);
      convergence > kStrongConvergence) {
    said.warnings.push_back(
        fmt::format("the planes' convergence has an rms of {:.2g}, far more than the real one, so "
                    "the rings and "
                    "the band limits lose more than these estimates say",
                    std::sqrt(convergence)));
  }
  return said;
}

}  // namespace spinlens::config
