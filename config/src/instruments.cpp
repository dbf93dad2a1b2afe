#include "instruments.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "fits/grid_maps.hpp"
#include "lensing/instrument/instrument.hpp"
#include "sources.hpp"
#include "tables/curves.hpp"

namespace spinlens::config {
namespace {

// Channels often share a file. It is remarked on once, and a depth map is kept once.
class InstrumentLoader {
 public:
  explicit InstrumentLoader(Prepared& result)
      : result_(result), grid_(geometry_of(result.settings)) {}

  Instrument load(const Config& c) {
    const InstrumentKeys& keys = c.instrument;
    Instrument made{.beam_fwhm_arcmin = keys.beam_fwhm_arcmin,
                    .noise_uk_arcmin = keys.noise_uk_arcmin,
                    .polarization_noise_uk_arcmin = keys.polarization_noise_uk_arcmin,
                    .knee = keys.knee,
                    .polarization_knee = keys.polarization_knee,
                    .frequency_ghz = keys.frequency_ghz,
                    .splits = keys.splits};
    for_key(c, "instrument.noise_uk_arcmin", [&] { check_instrument(made, c.lmax, grid_); });
    const auto load_file = [&](std::string_view key, const std::filesystem::path& path,
                               const std::function<void()>& read) {
      if (!path.empty()) load_source(c, key, path, result_, read);
    };
    load_file("instrument.beam", keys.beam,
              [&] { load_window(c, keys.beam, made.beam_t, made.beam_p); });
    load_file("instrument.pixel_window", keys.pixel_window,
              [&] { load_window(c, keys.pixel_window, made.pixel_window_t, made.pixel_window_p); });
    load_file("instrument.noise_spectrum", keys.noise_spectrum, [&] { load_noise(c, made); });
    load_file("instrument.depth_map", keys.depth_map, [&] { load_depth(c, made); });
    return made;
  }

 private:
  void remark(const Diagnostics& more) {
    for (const auto kind : {&Diagnostics::notes, &Diagnostics::warnings}) {
      std::vector<std::string>& lines = result_.diagnostics.*kind;
      for (const std::string& line : more.*kind) {
        if (std::ranges::count(lines, line) == 0) lines.push_back(line);
      }
    }
  }

  // A table for temperature, and perhaps for polarization.
  Curves read_curves(const Config& c, const std::filesystem::path& path, TableKind kind) {
    const Table table = table_at(c, path, kind);
    Curves curves = kind == TableKind::window ? beam_curves(table) : noise_curves(table);
    if (curves.lmax() < c.lmax) {
      throw Error("", fmt::format("{} ends at l = {}, but lmax = {}", path.string(), curves.lmax(),
                                  c.lmax));
    }
    remark(curves.diagnostics);
    return curves;
  }

  void load_window(const Config& c, const std::filesystem::path& path, std::vector<double>& t,
                   std::vector<double>& p) {
    const Curves curves = read_curves(c, path, TableKind::window);
    t = curves.values.front();
    p = curves.values.back();
  }

  void load_noise(const Config& c, Instrument& made) {
    const std::string name = c.instrument.noise_spectrum.string();
    const Curves curves = read_curves(c, name, TableKind::power);
    made.noise_t = curves.values.front();
    if (curves.values.size() > 1) made.noise_p = curves.values.back();
    naming_errors(name, [&] { check_instrument(made, c.lmax, grid_); });
    // No unit can be detected here, so the level is given as a check on it.
    const double lowest =
        *std::min_element(made.noise_t.begin() + c.lmax / 2 + 1, made.noise_t.begin() + c.lmax + 1);
    remark({.notes = {fmt::format(
                "{}: read as N_l in uK^2 sr, which falls to {:.3g} uK arcmin in temperature", name,
                std::sqrt(lowest) * 180 * 60 / std::numbers::pi)}});
  }

  void load_depth(const Config& c, Instrument& made) {
    const std::string name = c.instrument.depth_map.string();
    auto& known = depth_maps_[name];
    made.depth_map = known;
    if (known) return;
    known = made.depth_map =
        std::make_shared<const std::vector<double>>(read_depth_map(c, grid_, result_.diagnostics));
    naming_errors(name, [&] { check_instrument(made, c.lmax, grid_); });
    // A map of hits or of inverse variances would pass every check.
    const auto [least, most] = std::ranges::minmax(*known);
    remark({.notes = {fmt::format("{}: multiplies the noise's rms by {:.3g} to {:.3g}", name, least,
                                  most)}});
  }

  Prepared& result_;
  Geometry grid_;
  std::map<std::string, std::shared_ptr<const std::vector<double>>> depth_maps_;
};

}  // namespace

void load_instruments(const Config& config, Prepared& result) {
  InstrumentLoader loader(result);
  result.settings.instrument = loader.load(config);
  for (const auto& entry : config.channels) {
    result.settings.channels.push_back({entry.first, loader.load(config.of_channel(entry.first))});
  }
}

}  // namespace spinlens::config
