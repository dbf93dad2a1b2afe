#include "field_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>
#include <vector>

#include <spinlens/core/transform.hpp>

#include "config/plausibility.hpp"
#include "config/prepare.hpp"
#include "formats/fits_map.hpp"
#include "formats/words.hpp"
#include "storage/realization.hpp"

namespace spinlens::inputs {
namespace {

using config::AlmFile;
using config::is_usable;
using config::LensField;

// Absent for a FITS file, which is read in the same way whoever wrote it.
std::optional<storage::Location> hdf5_location(const std::filesystem::path& file) {
  storage::Location location(file);
  if (location.format() == storage::FileFormat::fits) return std::nullopt;
  return location;
}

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
  [[nodiscard]] AlmFile open(const std::filesystem::path& file,
                             FileDiagnostics& diagnostics) const {
    const bool may_be_lensed =
        product_ == Product::unlensed_alm && config_.lensing.method == Method::none;
    return {file, product_, diagnostics, may_be_lensed};
  }

  [[nodiscard]] Product stored_product(const std::filesystem::path& file) const {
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

// A full-sky HEALPix map of the convergence: an array, a column of a FITS table, or the kappa_map
// of a spinlens HDF5 file.
class KappaMap {
 public:
  // Checks the headers, and all of an array.
  KappaMap(const config::Config& config, const std::filesystem::path& path,
           FileDiagnostics& diagnostics)
      : array_(config.array(path)), stored_(array_ ? std::nullopt : hdf5_location(path)) {
    if (array_) {
      describe_array(path.string());
    } else if (stored_) {
      describe_stored(*stored_, path.string(), config.input.kappa_column);
    } else {
      describe_fits(path, config.input.kappa_column, diagnostics);
    }
  }

  [[nodiscard]] const Healpix& grid() const { return grid_; }
  [[nodiscard]] std::optional<Frame> frame() const { return frame_; }
  // The bytes that a gzipped file takes while this lasts.
  [[nodiscard]] std::size_t file_memory() const { return fits_ ? fits_->file().memory() : 0; }

  // In the grid's ordering. The pixels last as long as this does.
  std::span<const double> read(const Execution& execution) {
    if (fits_) {
      pixels_.reset(pixel_count(grid_));
      fits_->read(field_, pixels_, execution);
      if (const auto cause = missing_pixels(pixels_)) fits_->fail(*cause);
    } else if (stored_) {
      pixels_ = std::move(storage::read_product(*stored_, Product::kappa_map).real);
      if (const auto cause = missing_pixels(pixels_)) {
        throw std::invalid_argument(fmt::format("{}: kappa_map {}", stored_->name(), *cause));
      }
    }
    return array_ ? array_->real : pixels_;
  }

 private:
  // In words that go on from the map's name.
  static std::optional<std::string> missing_pixels(std::span<const double> map) {
    const auto unseen = std::ranges::count_if(map, config::is_unseen_pixel);
    const auto not_finite = std::ranges::count_if(map, [](double v) { return !std::isfinite(v); });
    if (unseen + not_finite == 0) return std::nullopt;
    return fmt::format(
        "has {} pixels without a value, of {}: {} UNSEEN and {} NaN or infinite. Lensing needs the "
        "full sky, so fill them, with zeros for example.",
        unseen + not_finite, map.size(), unseen, not_finite);
  }

  // An array is in ring order, as healpy's are.
  void describe_array(const std::string& name) {
    const std::optional<int> nside = config::nside_of(std::ssize(array_->real));
    if (!nside || array_->shape.size() != 1) {
      throw std::invalid_argument(name + " must be one HEALPix map, of 12 nside^2 pixels");
    }
    if (const auto cause = missing_pixels(array_->real)) {
      throw std::invalid_argument(fmt::format("{} {}", name, *cause));
    }
    grid_ = {*nside};
  }

  void describe_stored(const storage::Location& location, const std::string& name,
                       const std::string& column) {
    const Geometry grid = storage::read_grid(location, Product::kappa_map);
    if (grid.as<Healpix>() == nullptr) {
      throw std::invalid_argument(name + ": its kappa_map is not on a HEALPix grid");
    }
    grid_ = *grid.as<Healpix>();
    if (grid_.mask) {
      throw std::invalid_argument(name +
                                  ": its kappa_map has a mask, but lensing needs the full sky");
    }
    if (column != "0" && config::folded(column) != "kappa") {
      throw std::invalid_argument(name + ": its only kappa_column is 0 (kappa)");
    }
    frame_ = storage::read_layout(location, Product::kappa_map).frame;
  }

  void describe_fits(const std::filesystem::path& path, const std::string& column,
                     FileDiagnostics& diagnostics) {
    const config::FitsMap& map = fits_.emplace(config::FitsFile(path));
    const config::MapLayout& layout = map.layout();
    map.file().require_product({Product::kappa_map});
    if (!layout.healpix) map.fail("is an image, so it is not a HEALPix map");
    map.require_every_pixel();
    if (const std::size_t tables = map.file().tables().size(); tables > 1) {
      diagnostics.note("tables", fmt::format("has {} tables. The first is read.", tables));
    }
    field_ = map.find_field(column, "input.kappa_column");
    config::require_no_brightness(path.string(), layout.fields[field_].unit);
    if (layout.fields.size() > 1) {
      diagnostics.note("column", fmt::format("has the columns {}. Column {} is read.",
                                             layout.list_fields(), field_));
    }
    grid_ = layout.healpix.value_or(Healpix{});
    frame_ = layout.frame;
  }

  // One of these three is there.
  const Array* array_;
  std::optional<storage::Location> stored_;
  std::optional<config::FitsMap> fits_;
  int field_ = 0;
  Healpix grid_;
  std::optional<Frame> frame_;
  Buffer<double> pixels_;
};

class KappaMapReader final : public FieldReader {
 public:
  explicit KappaMapReader(config::Config config) : config_(std::move(config)) {}

  FieldHeaders check_headers(const std::filesystem::path& file,
                             FileDiagnostics& diagnostics) override {
    const KappaMap map(config_, file, diagnostics);
    const Healpix& grid = map.grid();
    const int lmax = prepare(file, grid, diagnostics);
    const int kept_lmax = std::min(lmax, config_.band_limit());
    // The analysis adds a second map, and about as much as three sets of a_lm.
    const std::size_t analysis =
        2 * sizeof(double) * pixel_count(grid) + Coefficients::bytes(3, lmax);
    return {Coefficients::bytes(1, kept_lmax), analysis + map.file_memory(), kept_lmax,
            map.frame()};
  }

  int check_values(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                   const Execution& execution) override {
    KappaMap map(config_, file, diagnostics);
    map.read(execution);
    return prepare(file, map.grid(), diagnostics);
  }

  Coefficients load(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                    const Execution& execution) override {
    KappaMap map(config_, file, diagnostics);
    const std::span<const double> pixels = map.read(execution);
    const Healpix& grid = map.grid();
    Alm kappa(prepare(file, grid, diagnostics));
    map2alm({pixels, 1}, grid, {{0, kappa}}, {}, {execution.threads, execution.cancelled});
    auto phi = Coefficients::zeros(1, std::min(kappa.lmax(), config_.band_limit()));
    phi.file_lmax = phi.lmax;
    phi.frame = map.frame();
    potential_from_convergence(kappa, window_, phi.field(0));
    diagnostics.warn_if("size",
                        config::potential_slip(phi.field(0), phi.lmax, LensField::convergence));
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
    if (const int used = std::min(lmax, band_limit);
        std::ssize(window_) <= used || window_nside_ != grid.nside) {
      config::Diagnostics of_window;
      window_ = config::read_kappa_window(config_, grid.nside, used, of_window);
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
