#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include <spinlens/core/pixel_window.hpp>
#include <spinlens/lensing/instrument.hpp>

#include "sources.hpp"
#include "tables/curves.hpp"

namespace spinlens::config {
namespace {

// Whether the noise climbs from its lowest point by about as much as the squared beam falls.
bool is_divided_by_beam(const std::vector<double>& noise, const std::vector<double>& beam,
                        int lmax) {
  int lowest = lmax;
  for (int l = 2; l < lmax; ++l) {
    if (noise[l] > 0 && noise[l] < noise[lowest]) lowest = l;
  }
  const double rise = std::log(noise[lmax] / noise[lowest]);
  const double fall = 2 * std::log(std::abs(beam[lowest] / beam[lmax]));
  return rise > 0.1 && fall > 0.1 && rise > 0.5 * fall && rise < 1.5 * fall;
}

// Channels often share a file. It is remarked on once, and a depth map is kept once.
class InstrumentLoader {
 public:
  explicit InstrumentLoader(Prepared& result) : result_(result), grid_(result.settings.grid) {}

  Instrument load(const Config& c) {
    const InstrumentKeys& keys = c.instrument;
    Instrument made{.beam_fwhm_arcmin = keys.beam_fwhm_arcmin,
                    .noise_uk_arcmin = keys.noise_uk_arcmin,
                    .polarization_noise_uk_arcmin = keys.polarization_noise_uk_arcmin,
                    .knee = keys.knee,
                    .polarization_knee = keys.polarization_knee,
                    .knee_lmin = keys.knee_lmin,
                    .frequency_ghz = keys.frequency_ghz,
                    .splits = keys.splits};
    for_key(c, "instrument.noise_uk_arcmin", [&] { check_instrument(made, c.lmax, grid_); });
    load_source(c, "instrument.beam", keys.beam, result_,
                [&] { load_window(c, keys.beam, made.beam_t, made.beam_p); });
    load_source(c, "instrument.pixel_window", keys.pixel_window, result_, [&] {
      load_window(c, keys.pixel_window, made.pixel_window_t, made.pixel_window_p);
    });
    load_source(c, "instrument.noise_spectrum", keys.noise_spectrum, result_,
                [&] { load_noise(c, made); });
    load_source(c, "instrument.depth_map", keys.depth_map, result_,
                [&] { load_map(c, keys.depth_map, read_depth_map, made.depth_map, made); });
    load_source(c, "instrument.hits_map", keys.hits_map, result_,
                [&] { load_map(c, keys.hits_map, read_hits_map, made.hits_map, made); });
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
    if (path == kHealpixWindow) {
      const auto* sphere = grid_.as<Healpix>();
      if (sphere == nullptr)
        throw Error("", "healpix is the window of a HEALPix grid, and this is none");
      if (pixel_window_.t.empty()) pixel_window_ = healpix_pixel_window(sphere->nside, c.lmax);
      t = pixel_window_.t;
      p = pixel_window_.p;
      return;
    }
    const Curves curves = read_curves(c, path, TableKind::window);
    t = curves.values.front();
    p = curves.values.back();
  }

  void load_noise(const Config& c, Instrument& made) {
    const std::string name = c.instrument.noise_spectrum.string();
    const Curves curves = read_curves(c, name, TableKind::power);
    made.noise_t = curves.values.front();
    if (curves.values.size() > 1) made.noise_p = curves.values[1];
    if (curves.values.size() > 2) made.noise_b = curves.values[2];
    naming_errors(name, [&] { check_instrument(made, c.lmax, grid_); });
    // No unit can be detected here, so the level is given as a check on it.
    const double lowest =
        *std::min_element(made.noise_t.begin() + c.lmax / 2 + 1, made.noise_t.begin() + c.lmax + 1);
    remark({.notes = {fmt::format(
                "{}: read as N_l in uK^2 sr, which falls to {:.3g} uK arcmin in temperature", name,
                std::sqrt(lowest) * 180 * 60 / std::numbers::pi)}});
    if (is_divided_by_beam(made.noise_t, beam_of(made, c.lmax).t, c.lmax)) {
      remark({.warnings = {name + ": rises as 1 / b_l^2 does, as if it were divided by the squared "
                                  "beam. The maps' noise is not, so multiply the table by b_l^2"}});
    }
  }

  using SharedMap = std::shared_ptr<const std::vector<double>>;
  using MapReader = std::vector<double> (*)(const Config&, const Geometry&, Prepared&);

  void load_map(const Config& c, const std::filesystem::path& path, MapReader read, SharedMap& map,
                const Instrument& made) {
    SharedMap& known = maps_[fmt::format("{} {}", read == read_hits_map, path.native())];
    map = known;
    if (known) return;
    known = map = std::make_shared<const std::vector<double>>(read(c, grid_, result_));
    naming_errors(path.string(), [&] { check_instrument(made, c.lmax, grid_); });
  }

  Prepared& result_;
  Geometry grid_;
  std::map<std::string, SharedMap> maps_;
  PixelWindow pixel_window_;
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
