// How the map of a mass shell becomes the coefficients of its overdensity.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/core/transform.hpp>

#include "config/prepare.hpp"
#include "field_reader.hpp"
#include "scalar_map.hpp"

namespace spinlens::inputs {
namespace {

class ShellReader final : public FieldReader {
 public:
  ShellReader(const config::Config& config, int shell, int planes_lmax)
      : config_(config), stated_mean_(config.planes.shells.at(shell).mean), lmax_(planes_lmax) {}

  FieldHeaders check_headers(const std::filesystem::path& file,
                             FileDiagnostics& diagnostics) override {
    const ScalarMap map(config_, file, {}, diagnostics);
    const int lmax = band_limit(map.grid(), diagnostics);
    return {Coefficients::bytes(1, lmax), map.analysis_memory(lmax), lmax, map.frame()};
  }

  int check_values(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                   const Execution& execution) override {
    ScalarMap map(config_, file, {}, diagnostics);
    static_cast<void>(unit_of(file, map.read(execution), diagnostics));
    const int lmax = band_limit(map.grid(), diagnostics);
    static_cast<void>(window(map.grid(), lmax, diagnostics));
    return lmax;
  }

  Coefficients load(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                    const Execution& execution) override {
    ScalarMap map(config_, file, {}, diagnostics);
    const double unit = unit_of(file, map.read(execution), diagnostics);
    auto delta = Coefficients::zeros(1, band_limit(map.grid(), diagnostics));
    delta.file_lmax = delta.lmax;
    delta.frame = map.frame();
    // The mean deflects nothing, but on HEALPix some of it would leak into the other modes.
    map2alm({map.without_mean(), 1}, map.grid(), {{0, delta.field(0)}},
            {.epsilon = config_.lensing.epsilon}, {execution.threads, execution.cancelled});
    std::vector<double> factors = window(map.grid(), delta.lmax, diagnostics);
    for (double& factor : factors) factor = 1 / (unit * factor);
    filter_alm(delta.field(0), factors, delta.field(0), file.string(), execution);
    return delta;
  }

 private:
  int band_limit(const Healpix& grid, FileDiagnostics& diagnostics) const {
    const int lmax = std::min(lmax_, 2 * grid.nside);
    if (lmax == lmax_) return lmax;
    const std::string text = fmt::format(
        "has nside {}, so its matter ends at l = 2 nside = {}, below ", grid.nside, lmax);
    if (lmax < config_.lmax) {
      diagnostics.warn("coarse", fmt::format("{}lmax = {}.", text, config_.lmax));
    } else {
      diagnostics.note("short", fmt::format("{}the planes' band limit of {}.", text, lmax_));
    }
    return lmax;
  }

  std::vector<double> window(const Healpix& grid, int lmax, FileDiagnostics& diagnostics) const {
    config::Diagnostics said;
    std::vector<double> values = config::read_map_window(
        config_, "planes.window", config_.planes.window, grid.nside, lmax, said);
    diagnostics.append("window", said);
    return values;
  }

  // The value by which a pixel grows for each unit of overdensity. Throws std::invalid_argument if
  // the map does not hold what planes.content says.
  double unit_of(const std::filesystem::path& file, std::span<const double> map,
                 FileDiagnostics& diagnostics) const {
    const auto [least, most] = std::ranges::minmax(map);
    const double mean =
        std::accumulate(map.begin(), map.end(), 0.0) / static_cast<double>(map.size());
    const auto refuse = [&, low = least, high = most](std::string_view cause) {
      throw std::invalid_argument(
          fmt::format("{}: has values from {:.3g} to {:.3g}, with a mean of {:.3g}. {}",
                      file.string(), low, high, mean, cause));
    };
    if (config_.planes.content == config::ShellContent::overdensity) {
      // Only a shell that lies within one cluster could be so dense.
      if ((least >= 0 && most > 0) || mean > 0.9) {
        refuse(
            "An overdensity scatters about zero, so these look like counts, or 1 + delta. For "
            "those, set planes.content: counts");
      }
      if (least < -10) {
        diagnostics.warn("unit", fmt::format("goes down to {:.3g}, but an overdensity ends at -1. "
                                             "Check that it was divided by the mean.",
                                             least));
      }
      return 1;
    }
    if (least < 0) {
      refuse("Counts are never negative. For an overdensity, set planes.content: overdensity");
    }
    if (stated_mean_) {
      if (std::abs(std::log(mean / *stated_mean_)) > std::numbers::ln2) {
        diagnostics.warn(
            "mean", fmt::format("has a mean of {:.3g} in a pixel, but its row states {:.3g}.", mean,
                                *stated_mean_));
      }
      return *stated_mean_;
    }
    if (!std::isnormal(mean))
      refuse("The overdensity needs a mean count, which the column 'mean' can give");
    diagnostics.note("own mean",
                     "is divided by its own mean count, as is any other shell without "
                     "the cosmic one in the column 'mean'.");
    return mean;
  }

  const config::Config& config_;
  std::optional<double> stated_mean_;
  int lmax_;
};

}  // namespace

std::unique_ptr<FieldReader> shell_reader(const config::Config& config, int shell,
                                          int planes_lmax) {
  return std::make_unique<ShellReader>(config, shell, planes_lmax);
}

}  // namespace spinlens::inputs
