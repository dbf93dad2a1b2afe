// How the map or the a_lm of a foreground become the coefficients that its law takes.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include <spinlens/core/finite.hpp>
#include <spinlens/core/transform.hpp>

#include "config/foregrounds.hpp"
#include "field_reader.hpp"
#include "formats/wcs.hpp"
#include "sky_maps.hpp"

namespace spinlens::inputs {
namespace {

// healpy's number of iterations.
const TransformOptions kForegroundAnalysis{.epsilon = 1e-9, .iterations = 3};

// Full-sky maps of T, or of T, Q and U, in a FITS file or an array.
class StokesMaps {
 public:
  StokesMaps(const config::Config& config, const std::filesystem::path& path)
      : name_(path.string()), array_(config.array(path)) {
    if (array_ != nullptr) {
      config::naming_errors(name_, [&] { describe_array(); });
      return;
    }
    layout_ = layout_of_maps(file_.emplace(config::FitsFile(path)), SkyContent::cmb);
    if (std::ssize(file_->layout().fields) > layout_.fields) {
      layout_.notes.push_back(
          fmt::format("Of its columns {}, the first three are read as T, Q and U.",
                      file_->layout().list_fields()));
    }
  }

  [[nodiscard]] const SkyLayout& layout() const { return layout_; }
  [[nodiscard]] const Geometry& grid() const { return layout_.grid.value(); }

  [[nodiscard]] std::vector<std::string> notes() const {
    std::vector<std::string> lines = layout_.notes;
    for (std::string& line : lines) line = fmt::format("{}: {}", name_, line);
    return lines;
  }

  // The bytes that reading and analysing them take.
  [[nodiscard]] std::size_t memory(int lmax) const {
    const int copies = (file_ ? 1 : 0) + (grid().as<Healpix>() != nullptr ? 1 : 0);
    const std::vector<int> spins = layout_.fields == 1 ? std::vector{0} : std::vector{0, 2};
    return copies * sizeof(double) * layout_.fields * grid().pixel_count() +
           Transform(std::max(lmax, 2), grid(), kForegroundAnalysis).memory(spins) +
           (file_ ? file_->file().memory() : 0);
  }

  // The values last as long as this does.
  View2<const double> read(const Execution& execution) {
    if (!file_) {
      check_finite<double>(array_->real, name_ + ", which must cover the full sky,", execution);
      return {array_->real, layout_.fields};
    }
    values_ = read_stokes(*file_, layout_.fields, execution);
    return {values_, layout_.fields};
  }

 private:
  // A HEALPix array is in ring order, as healpy's are.
  void describe_array() {
    const config::Keywords cards = config::keywords_of(array_->cards);
    config::MapLayout found{.plate = config::wcs_pixels(cards, array_->shape)};
    const auto nside =
        array_->shape.empty() ? std::nullopt : config::nside_of(array_->shape.back());
    if (!found.plate && !nside) {
      throw std::invalid_argument("must hold full-sky HEALPix maps, or be a pixell map");
    }
    if (!found.plate) found.healpix = Healpix{nside.value_or(1)};
    if (const auto cause = place_on_full_sky(found, layout_)) throw std::invalid_argument(*cause);
    layout_.frame = config::stated_frame(cards);
    if (const auto unit = cards("BUNIT")) layout_.unit = std::get<std::string>(*unit);
    layout_.fields = static_cast<int>(std::ssize(array_->real) / grid().pixel_count());
    if (layout_.fields == 1 || layout_.fields == 3) return;
    throw std::invalid_argument(
        fmt::format("holds {} maps, but must hold T, Q and U, or T alone", layout_.fields));
  }

  std::string name_;
  const config::GivenArray* array_;
  std::optional<config::FitsMap> file_;
  SkyLayout layout_;
  Buffer<double> values_;
};

class ForegroundReader : public FieldReader {
 public:
  ForegroundReader(const config::Config& config, const std::string& name, std::string channel)
      : config_(config), keys_(config.foregrounds.at(name)), channel_(std::move(channel)) {}

 protected:
  [[nodiscard]] config::ForegroundReading reading_of(const std::filesystem::path& file,
                                                     std::string_view unit,
                                                     FileDiagnostics& diagnostics) const {
    config::ForegroundReading reading = config::naming_errors(
        file.string(), [&] { return config::foreground_reading(config_, keys_, channel_, unit); });
    diagnostics.note("unit", fmt::format("is read in {}.", reading.words));
    return reading;
  }

  [[nodiscard]] std::optional<Frame> frame_of(const std::filesystem::path& file,
                                              std::optional<Frame> stated) const {
    return config::naming_errors(file.string(),
                                 [&] { return config::foreground_frame(keys_, stated); });
  }

  void note_end(int file_lmax, FileDiagnostics& diagnostics) const {
    if (file_lmax >= config_.lmax) return;
    diagnostics.note("padded",
                     fmt::format("ends at l = {}, and has no power from there to lmax = {}.",
                                 file_lmax, config_.lmax));
  }

  const config::Config& config_;
  const config::ForegroundKeys& keys_;

 private:
  std::string channel_;
};

class ForegroundMapReader final : public ForegroundReader {
 public:
  using ForegroundReader::ForegroundReader;

  FieldHeaders check_headers(const std::filesystem::path& file,
                             FileDiagnostics& diagnostics) override {
    const StokesMaps maps(config_, file);
    static_cast<void>(reading_of(file, maps.layout().unit, diagnostics));
    const int lmax = band_limit(maps, diagnostics);
    return {Coefficients::bytes(maps.layout().fields, lmax), maps.memory(lmax), lmax,
            frame_of(file, maps.layout().frame)};
  }

  int check_values(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                   const Execution& execution) override {
    StokesMaps maps(config_, file);
    check_size(maps.read(execution), reading_of(file, maps.layout().unit, diagnostics),
               diagnostics);
    return band_limit(maps, diagnostics);
  }

  Coefficients load(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                    const Execution& execution) override {
    StokesMaps maps(config_, file);
    const config::ForegroundReading reading = reading_of(file, maps.layout().unit, diagnostics);
    const View2<const double> values = maps.read(execution);
    check_size(values, reading, diagnostics);
    auto given = Coefficients::zeros(maps.layout().fields, band_limit(maps, diagnostics));
    given.file_lmax = given.lmax;
    given.frame = frame_of(file, maps.layout().frame);
    map2alm(values, maps.grid(), Teb<AlmRef>{given.field(0), given.field(1), given.field(2)},
            kForegroundAnalysis, execution);
    for (Complex& value : given.values) value *= reading.amplitude;
    return given;
  }

 private:
  int band_limit(const StokesMaps& maps, FileDiagnostics& diagnostics) const {
    diagnostics.append("layout", {.notes = maps.notes()});
    const int lmax = std::min(config_.lmax, maps.layout().lmax);
    if (const auto* sphere = maps.grid().as<Healpix>();
        sphere != nullptr && lmax > 2 * sphere->nside) {
      diagnostics.note("coarse", fmt::format("has nside {}, so its analysis is rough above l = {}.",
                                             sphere->nside, 2 * sphere->nside));
    }
    note_end(lmax, diagnostics);
    return lmax;
  }

  static void check_size(View2<const double> maps, const config::ForegroundReading& reading,
                         FileDiagnostics& diagnostics) {
    const std::span<const double> all(maps.data(), maps.rows() * maps.columns());
    const double squares = std::inner_product(all.begin(), all.end(), all.begin(), 0.0);
    diagnostics.warn_if("size",
                        reading.slip(std::sqrt(squares / static_cast<double>(maps.columns()))));
  }
};

class ForegroundAlmReader final : public ForegroundReader {
 public:
  using ForegroundReader::ForegroundReader;

  FieldHeaders check_headers(const std::filesystem::path& file,
                             FileDiagnostics& diagnostics) override {
    if (const Array* array = config_.array(file)) {
      return {sizeof(Complex) * array->complex.size(), 0, config_.lmax, keys_.frame};
    }
    const config::AlmFile alm = open(file, diagnostics);
    static_cast<void>(reading_of(file, alm.unit(), diagnostics));
    return {Coefficients::bytes(alm.fields(), config_.lmax), alm.file().memory(), config_.lmax,
            frame_of(file, alm.frame())};
  }

  Coefficients load(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                    const Execution& execution) override {
    const Array* array = config_.array(file);
    Coefficients given =
        array != nullptr ? copy_of(*array) : open(file, diagnostics).read(config_.lmax, execution);
    require_usable(given, false, file);
    drop_imaginary_parts_at_m_zero(given, diagnostics);
    note_end(given.file_lmax, diagnostics);
    given.frame = frame_of(file, given.frame);
    const config::ForegroundReading reading = reading_of(file, given.unit, diagnostics);
    double power = 0;
    for (Complex& value : given.values) {
      power += std::norm(value);
      value *= reading.amplitude;
    }
    diagnostics.warn_if("size", reading.slip(std::sqrt(power / (2 * std::numbers::pi))));
    return given;
  }

 private:
  static config::AlmFile open(const std::filesystem::path& file, FileDiagnostics& diagnostics) {
    return {file, Product::foreground_map, diagnostics, true};
  }
};

}  // namespace

std::unique_ptr<FieldReader> foreground_reader(const config::Config& config,
                                               const std::string& name,
                                               const std::string& channel) {
  if (config.foregrounds.at(name).map) {
    return std::make_unique<ForegroundMapReader>(config, name, channel);
  }
  return std::make_unique<ForegroundAlmReader>(config, name, channel);
}

}  // namespace spinlens::inputs
