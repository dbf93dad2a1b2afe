#include "field_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>
#include <vector>

#include <spinlens/core/transforms.hpp>

#include "alm_file.hpp"
#include "config/prepare.hpp"
#include "map_file.hpp"
#include "plausibility.hpp"

namespace spinlens::inputs {
namespace {

// phi_lm = 2 kappa_lm / (l (l + 1) w_l). The mean of kappa deflects nothing.
// window: empty for none, else it reaches the lower of the two band limits.
void potential_from_convergence(AlmView kappa, const std::vector<double>& window, AlmRef phi) {
  const int lmax = std::min(kappa.lmax(), phi.lmax());
  for (int m = 0; m <= lmax; ++m) {
    for (int l = std::max(m, 1); l <= lmax; ++l) {
      phi(l, m) = kappa(l, m) * (2 / (l * (l + 1.0) * (window.empty() ? 1 : window[l])));
    }
  }
  phi(0, 0) = 0;
}

// A real field has none, and healpy ignores them. Those of rounding size go without a word.
void drop_imaginary_parts_at_m_zero(Coefficients& given, FileDiagnostics& diagnostics) {
  double dropped = 0, kept = 0;
  for (int field = 0; field < given.fields; ++field) {
    for (int l = 0; l <= given.lmax; ++l) {
      Complex& value = given.field(field)(l, 0);
      dropped += std::abs(value.imag());
      kept += std::abs(value.real());
      if (value.imag() != 0) value.imag(0);
    }
  }
  if (dropped > 1e-6 * kept) {
    diagnostics.note("imaginary",
                     "has imaginary parts at m = 0, which a real field lacks. They are dropped.");
  }
}

void note_band_limit(int file_lmax, int band_limit, FileDiagnostics& diagnostics) {
  if (file_lmax < band_limit) {
    diagnostics.note("padded", fmt::format("ends at l = {}, and is padded with zeros to lmax + "
                                           "lmax_buffer = {}.",
                                           file_lmax, band_limit));
  } else if (file_lmax > band_limit) {
    diagnostics.note("cut", fmt::format("reaches l = {}, and is cut at lmax + lmax_buffer = {}.",
                                        file_lmax, band_limit));
  }
}

class AlmReader final : public FieldReader {
 public:
  AlmReader(const config::Config& config, std::optional<Product> product)
      : product_(product), band_limit_(config.band_limit()), unit_(config.input.cmb_unit) {}

  MemoryUse check_headers(const std::filesystem::path& file,
                          FileDiagnostics& diagnostics) override {
    return {AlmFile(file, product_, diagnostics).memory(band_limit_)};
  }

  Coefficients load(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                    const Execution& execution) override {
    Coefficients given = AlmFile(file, product_, diagnostics).read(band_limit_, execution);
    note_band_limit(given.file_lmax, band_limit_, diagnostics);
    drop_imaginary_parts_at_m_zero(given, diagnostics);
    const int used_lmax = std::min(given.file_lmax, band_limit_);
    if (product_ == Product::unlensed_alm) {
      const double scale = microkelvin_per(unit_);
      for (Complex& value : given.values) value *= scale;
      check_cmb_unit({given.field(0), given.field(1), given.field(2)}, used_lmax, unit_, given.unit,
                     diagnostics);
    } else {
      if (!product_) potential_from_convergence(given.field(0), {}, given.field(0));
      check_deflection(given.field(0), used_lmax, diagnostics);
    }
    return given;
  }

 private:
  std::optional<Product> product_;
  int band_limit_;
  config::CmbUnit unit_;
};

class KappaMapReader final : public FieldReader {
 public:
  explicit KappaMapReader(config::Config config) : config_(std::move(config)) {}

  MemoryUse check_headers(const std::filesystem::path& file,
                          FileDiagnostics& diagnostics) override {
    const Healpix grid = MapFile(file, config_.input.kappa_column, diagnostics).grid();
    const int lmax = prepare(file, grid, diagnostics);
    // The analysis adds a second map, and about as much as three sets of a_lm.
    return {Coefficients::bytes(1, std::min(lmax, config_.band_limit())),
            2 * sizeof(double) * pixel_count(grid) + Coefficients::bytes(3, lmax)};
  }

  void check_values(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                    const Execution& execution) override {
    static_cast<void>(MapFile(file, config_.input.kappa_column, diagnostics).read(execution));
  }

  Coefficients load(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                    const Execution& execution) override {
    const MapFile map(file, config_.input.kappa_column, diagnostics);
    Alm kappa(prepare(file, map.grid(), diagnostics));
    const Buffer<double> pixels = map.read(execution);
    map2alm(pixels, map.grid(), {kappa}, {}, {execution.threads, execution.cancelled});
    auto phi = Coefficients::zeros(1, std::min(kappa.lmax(), config_.band_limit()));
    potential_from_convergence(kappa, window_, phi.field(0));
    check_deflection(phi.field(0), phi.lmax, diagnostics);
    return phi;
  }

 private:
  // Returns the band limit of the analysis, and reads the window as far as it is used.
  int prepare(const std::filesystem::path& file, const Healpix& grid,
              FileDiagnostics& diagnostics) {
    const int band_limit = config_.band_limit();
    const int lmax = config_.input.kappa_lmax.value_or(std::min(band_limit, 2 * grid.nside));
    if (lmax > 3 * grid.nside - 1) {
      throw std::invalid_argument(
          fmt::format("{}: has nside {}, which holds l up to 3 nside - 1 = {}, but "
                      "input.kappa_lmax is {}",
                      file.string(), grid.nside, 3 * grid.nside - 1, lmax));
    }
    const auto ending = lmax < band_limit ? ", and padded with zeros to" : ", and cut at";
    diagnostics.note("analysis",
                     fmt::format("(nside {}, {}) is analysed to l = {}{}.", grid.nside,
                                 grid.ordering == Ordering::ring ? "ring" : "nested", lmax,
                                 lmax == band_limit ? ""
                                                    : fmt::format("{} lmax + lmax_buffer = {}",
                                                                  ending, band_limit)));
    if (const int used = std::min(lmax, band_limit); std::ssize(window_) <= used) {
      window_ = config::read_kappa_window(config_, used);
    }
    return lmax;
  }

  config::Config config_;
  std::vector<double> window_;
};

}  // namespace

std::unique_ptr<FieldReader> alm_reader(const config::Config& config,
                                        std::optional<Product> product) {
  return std::make_unique<AlmReader>(config, product);
}

std::unique_ptr<FieldReader> kappa_map_reader(const config::Config& config) {
  return std::make_unique<KappaMapReader>(config);
}

}  // namespace spinlens::inputs
