#include "field_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <utility>
#include <vector>

#include <spinlens/core/transform.hpp>

#include "config/plausibility.hpp"
#include "config/prepare.hpp"
#include "scalar_map.hpp"
#include "storage/realization.hpp"

namespace spinlens::inputs {
namespace {

using config::AlmFile;
using config::is_usable;
using config::LensField;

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
  AlmReader(config::Config config, std::optional<Product> product)
      : config_(std::move(config)), product_(product) {}

  FieldHeaders check_headers(const std::filesystem::path& file,
                             FileDiagnostics& diagnostics) override {
    if (const Array* array = config_.array(file)) return {sizeof(Complex) * array->complex.size()};
    if (const auto stored = hdf5_location(file)) {
      const storage::ProductLayout layout = storage::read_layout(*stored, stored_product(file));
      if (product_ == Product::unlensed_alm) static_cast<void>(unit_of(file, layout.info().unit));
      return {layout.real_count() * sizeof(double), 0, config_.band_limit(), layout.frame};
    }
    const AlmFile alm = open(file, diagnostics);
    if (product_ == Product::unlensed_alm) static_cast<void>(unit_of(file, alm.unit()));
    return {Coefficients::bytes(alm.fields(), config_.band_limit()), alm.file().memory(),
            config_.band_limit(), alm.frame()};
  }

  Coefficients load(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                    const Execution& execution) override {
    const int band_limit = config_.band_limit();
    Coefficients given = read(file, diagnostics, execution);
    const bool is_cmb = product_ == Product::unlensed_alm;
    require_usable(given, !is_cmb, file);
    note_band_limit(given.file_lmax, band_limit, diagnostics);
    drop_imaginary_parts_at_m_zero(given, diagnostics);
    const int used_lmax = std::min(given.file_lmax, band_limit);
    if (is_cmb) {
      convert_cmb(given, unit_of(file, given.unit), used_lmax, diagnostics);
      return given;
    }
    LensField meant = product_ == Product::curl_alm ? LensField::curl : LensField::potential;
    if (!product_) {
      meant = LensField::convergence;
      potential_from_convergence(given.field(0), {}, given.field(0));
    }
    diagnostics.warn_if("size", config::potential_slip(given.field(0), used_lmax, meant));
    return given;
  }

 private:
  // A lensed sky may be observed as it is.
  [[nodiscard]] bool may_be_lensed() const {
    return product_ == Product::unlensed_alm && config_.lensing.method == Method::none;
  }

  [[nodiscard]] AlmFile open(const std::filesystem::path& file,
                             FileDiagnostics& diagnostics) const {
    return {file, product_, diagnostics, may_be_lensed()};
  }

  [[nodiscard]] Product stored_product(const std::filesystem::path& file) const {
    if (may_be_lensed()) {
      const ProductSet held = storage::inspect(storage::Location(file)).products;
      if (!held.contains(Product::unlensed_alm) && held.contains(Product::lensed_alm)) {
        return Product::lensed_alm;
      }
    }
    if (product_) return *product_;
    throw std::invalid_argument(fmt::format(
        "{}: a spinlens HDF5 file holds no a_lm of the convergence. Give it as input.phi_alm.",
        file.string()));
  }

  Coefficients read(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                    const Execution& execution) const {
    if (const Array* array = config_.array(file)) return copy_of(*array);
    const auto stored = hdf5_location(file);
    if (!stored) return open(file, diagnostics).read(config_.band_limit(), execution);
    const storage::ProductLayout layout = storage::read_layout(*stored, stored_product(file));
    Coefficients given = Coefficients::of(storage::read_product(*stored, layout.key()));
    given.unit = layout.info().unit;
    given.frame = layout.frame;
    return given;
  }

  [[nodiscard]] config::CmbUnit unit_of(const std::filesystem::path& file,
                                        std::string_view text) const {
    const std::optional<config::CmbUnit> stated = config::stated_cmb_unit(text);
    const std::optional<config::CmbUnit> set = config_.input.cmb_unit;
    if (stated && set && stated != set) {
      throw std::invalid_argument(fmt::format(
          "{}: states the unit {}, but input.cmb_unit is {}. Remove that key, or correct the file",
          file.string(), text, config::unit_name(*set)));
    }
    return stated.value_or(set.value_or(config::CmbUnit::microkelvin));
  }

  void convert_cmb(Coefficients& given, config::CmbUnit unit, int lmax,
                   FileDiagnostics& diagnostics) const {
    if (!config_.input.cmb_unit && unit != config::CmbUnit::microkelvin) {
      diagnostics.note("stated",
                       fmt::format("is read as {}, as it states.", config::unit_name(unit)));
    }
    const double scale = config::microkelvin_per(unit);
    for (Complex& value : given.values) value *= scale;
    const Teb<AlmView> cmb{given.field(0), given.field(1), given.field(2)};
    diagnostics.warn_if("unit", config::cmb_unit_slip(cmb, lmax, unit));
    if (config_.lensing.method != Method::none && config::looks_lensed(cmb.b, lmax)) {
      diagnostics.warn("lensed",
                       "has the B-modes that lensing makes. If it is lensed already, give "
                       "the unlensed CMB, or set lensing.method to none.");
    }
  }

  config::Config config_;
  std::optional<Product> product_;
};

class KappaMapReader final : public FieldReader {
 public:
  explicit KappaMapReader(config::Config config) : config_(std::move(config)) {}

  FieldHeaders check_headers(const std::filesystem::path& file,
                             FileDiagnostics& diagnostics) override {
    const ScalarMap map(config_, file, config_.input.kappa_column, diagnostics);
    const Healpix& grid = map.grid();
    const int lmax = prepare(file, grid, diagnostics);
    const int kept_lmax = std::min(lmax, config_.band_limit());
    return {Coefficients::bytes(1, kept_lmax), map.analysis_memory(lmax), kept_lmax, map.frame()};
  }

  int check_values(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                   const Execution& execution) override {
    ScalarMap map(config_, file, config_.input.kappa_column, diagnostics);
    const std::span<const double> pixels = map.read(execution);
    const int lmax = prepare(file, map.grid(), diagnostics);
    // A plain sum over the pixels is enough to judge the field's size and shape.
    Alm rough(std::min({lmax, config_.band_limit(), config::kLastShapeDegree}));
    adjoint_alm2map({pixels, 1}, map.grid(), {{0, rough}}, {.epsilon = 1e-5},
                    {execution.threads, execution.cancelled});
    for (Complex& value : rough.values()) {
      value *= 4 * std::numbers::pi / static_cast<double>(pixels.size());
    }
    convert(rough, rough, diagnostics);
    return lmax;
  }

  Coefficients load(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                    const Execution& execution) override {
    ScalarMap map(config_, file, config_.input.kappa_column, diagnostics);
    const std::span<const double> pixels = map.read(execution);
    const Healpix& grid = map.grid();
    Alm kappa(prepare(file, grid, diagnostics));
    map2alm({pixels, 1}, grid, {{0, kappa}}, {}, {execution.threads, execution.cancelled});
    auto phi = Coefficients::zeros(1, std::min(kappa.lmax(), config_.band_limit()));
    phi.file_lmax = phi.lmax;
    phi.frame = map.frame();
    convert(kappa, phi.field(0), diagnostics);
    return phi;
  }

 private:
  void convert(AlmView kappa, AlmRef phi, FileDiagnostics& diagnostics) const {
    potential_from_convergence(kappa, window_, phi);
    diagnostics.warn_if("size", config::potential_slip(phi, phi.lmax(), LensField::convergence));
  }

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
    if (const int used = std::min(lmax, band_limit);
        std::ssize(window_) <= used || window_nside_ != grid.nside) {
      config::Diagnostics of_window;
      window_ = config::read_map_window(config_, "input.kappa_window", config_.input.kappa_window,
                                        grid.nside, used, of_window);
      window_nside_ = grid.nside;
      diagnostics.append("window", of_window);
    }
    return lmax;
  }

  config::Config config_;
  std::vector<double> window_;
  int window_nside_ = 0;
};

}  // namespace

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

// The monopole of a potential deflects nothing, and 2 kappa / (l (l + 1)) leaves it undefined.
void require_usable(Coefficients& given, bool is_potential, const std::filesystem::path& name) {
  if (is_potential && !is_usable(given.values[0])) given.values[0] = 0;
  const auto* bad = std::find_if_not(given.values.begin(), given.values.end(), is_usable);
  if (bad == given.values.end()) return;
  std::int64_t position = (bad - given.values.begin()) % alm_size(given.lmax);
  int m = 0;
  for (; position > given.lmax - m; ++m) position -= given.lmax - m + 1;
  throw std::invalid_argument(fmt::format("{}: has the value ({}, {}) at l = {}, m = {}",
                                          name.string(), bad->real(), bad->imag(), m + position,
                                          m));
}

Coefficients copy_of(const Array& array) {
  Array copy{array.shape, {}, Buffer<Complex>(array.complex.size())};
  std::copy(array.complex.begin(), array.complex.end(), copy.complex.begin());
  return Coefficients::of(std::move(copy));
}

std::unique_ptr<FieldReader> alm_reader(const config::Config& config,
                                        std::optional<Product> product) {
  return std::make_unique<AlmReader>(config, product);
}

std::unique_ptr<FieldReader> kappa_map_reader(const config::Config& config) {
  return std::make_unique<KappaMapReader>(config);
}

}  // namespace spinlens::inputs
