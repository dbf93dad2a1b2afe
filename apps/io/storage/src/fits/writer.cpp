#include <fmt/format.h>
#include <strings.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "fits/format.hpp"
#include "fits/hdu_writer.hpp"

namespace spinlens::storage::fits {
namespace {

void add_noise_cards(const Instrument& instrument, Header& header) {
  const auto add_field = [&](const std::string& field, double uk_arcmin,
                             const std::optional<Knee>& knee) {
    header.add("NOISE_" + field, uk_arcmin * std::sqrt(instrument.splits),
               "[uK arcmin] white noise of this map");
    if (!knee) return;
    header.add("LKNEE_" + field, knee->degree, "power is white (1 + (l / LKNEE)^ALPHA)");
    header.add("ALPHA_" + field, knee->alpha);
  };
  if (instrument.noise_t.empty()) {
    add_field("T", instrument.noise_uk_arcmin, instrument.knee);
    add_field("P", instrument.polarization_noise_uk_arcmin, instrument.polarization_knee);
    if (instrument.knee || instrument.polarization_knee) {
      header.add("KNEELMIN", std::int64_t{instrument.knee_lmin}, "the power is flat below this l");
    }
  } else {
    header.add("NOISE", "TABLE", "NSPLITS times the noise_spectrum in CONFIG");
  }
  if (instrument.depth_map) header.add("DEPTH", "MAP", "depth_map in CONFIG multiplies the noise");
  if (instrument.hits_map) header.add("HITS", "MAP", "hits_map in CONFIG scales the noise");
}

/// Adds the channel, the split, the beam and the noise of an observed product, as far as it has
/// them. Any other product gets nothing.
void add_observation_cards(const Record& record, const ProductLayout& layout, Header& header) {
  const std::vector<Observation> all = observations_of(layout.product, record.observations);
  const auto observation = std::ranges::find(all, layout.part, &Observation::name);
  if (!layout.info().is_observed || observation == all.end()) return;
  const Instrument& instrument = *observation->instrument;
  if (!observation->channel.empty()) header.add("CHANNEL", observation->channel);
  if (layout.info().has_splits) {
    header.add("SPLIT", std::int64_t{observation->split}, "counts from 0");
    header.add("NSPLITS", std::int64_t{instrument.splits});
  }
  if (instrument.frequency_ghz) header.add("FREQ", *instrument.frequency_ghz, "[GHz]");
  if (instrument.beam_t.empty()) {
    header.add("BEAMFWHM", instrument.beam_fwhm_arcmin, "[arcmin] Gaussian beam");
  } else {
    header.add("BEAM", "TABLE", "the beam in CONFIG");
  }
  if (!instrument.pixel_window_t.empty()) {
    header.add("PIXWIN", "TABLE", "pixel_window in CONFIG multiplies the beam");
  }
  if (layout.info().has_splits) add_noise_cards(instrument, header);
}

struct TableColumn {
  std::string name, form, unit;
};

bool is_stokes(const ProductLayout& layout) {
  return layout.grid && layout.fields() == 3 && layout.info().fields[1] == "Q";
}

// FITS leaves out the unit of a pure number.
std::string unit_of(const ProductLayout& layout, std::int64_t field = 0) {
  std::string_view units = layout.info().unit;
  for (; field > 0 && units.find(", ") != std::string_view::npos; --field) {
    units.remove_prefix(units.find(", ") + 2);
  }
  const std::string_view unit = units.substr(0, units.find(", "));
  return std::string(unit == "1" ? "" : unit);
}

// Readers find these two HDUs by name, in any letter case. No tracer's own name has a space.
std::string tracer_table_name(const std::string& tracer) {
  const bool is_taken =
      strcasecmp(tracer.c_str(), "CONFIG") == 0 || strcasecmp(tracer.c_str(), "PRIMARY") == 0;
  return is_taken ? tracer + " tracer" : tracer;
}

std::string field_name(const ProductLayout& layout, std::int64_t field) {
  constexpr std::array kHealpyNames{"TEMPERATURE", "Q_POLARISATION", "U_POLARISATION"};
  if (is_stokes(layout)) return kHealpyNames.at(field);
  if (!layout.tracers.empty()) return tracer_table_name(layout.tracers[field]);
  std::string name(layout.info().fields[field]);
  for (char& c : name) c = c == ' ' ? '_' : static_cast<char>(std::toupper(c));
  return name;
}

std::vector<Card> axis_cards(std::int64_t bitpix, const std::vector<std::int64_t>& shape) {
  std::vector<Card> cards{{"BITPIX", bitpix}, {"NAXIS", std::ssize(shape)}};
  for (std::size_t axis = 1; axis <= shape.size(); ++axis) {
    cards.push_back({fmt::format("NAXIS{}", axis), shape[shape.size() - axis]});
  }
  return cards;
}

std::vector<Card> image_cards(const ProductLayout& layout, const Geometry& grid) {
  std::vector<Card> cards = grid.header(layout.frame);
  if (layout.fields() > 1) {
    for (Card& card : cards) {
      if (card.key == "WCSAXES") card.value = std::int64_t{3};
    }
    cards.insert(cards.end(), {{"CTYPE3", is_stokes(layout) ? "STOKES" : "FIELD"},
                               {"CRPIX3", 1.0},
                               {"CRVAL3", 1.0},
                               {"CDELT3", 1.0}});
  }
  cards.push_back({"POLCCONV", "COSMO"});
  if (!unit_of(layout).empty()) cards.push_back({"BUNIT", unit_of(layout)});
  for (std::int64_t field = 0; field < layout.fields(); ++field) {
    cards.push_back({fmt::format("FIELD{}", field + 1), field_name(layout, field)});
  }
  return cards;
}

// An image's cards come first, since pixell's quick reader sees only 36.
Header primary_header(const Record& record, const ProductLayout& layout) {
  Header header;
  header.add_true("SIMPLE");
  header.add(is_image(layout) ? axis_cards(-8 * layout.real_bytes(), layout.shape())
                              : axis_cards(8, {}));
  header.add_true("EXTEND");
  if (layout.grid && is_image(layout)) header.add(image_cards(layout, *layout.grid));
  header.add("PRODUCT", std::string(layout.info().name));
  for (const auto& cards : {stamp_attributes(record), layout_attributes(layout)}) {
    for (const Card& card : cards) header.add(keyword_for(card.key), card.value);
  }
  add_observation_cards(record, layout, header);
  return header;
}

Header extension_header(const char* type, const std::vector<std::int64_t>& shape_in_bytes) {
  Header header;
  header.add("XTENSION", type);
  header.add(axis_cards(8, shape_in_bytes));
  header.add("PCOUNT", std::int64_t{0});
  header.add("GCOUNT", std::int64_t{1});
  return header;
}

Header table_header(const std::string& name, std::int64_t rows, std::int64_t row_bytes,
                    const std::vector<TableColumn>& columns) {
  Header header = extension_header("BINTABLE", {rows, row_bytes});
  header.add("TFIELDS", std::ssize(columns));
  for (std::size_t i = 1; i <= columns.size(); ++i) {
    const TableColumn& column = columns[i - 1];
    header.add(fmt::format("TTYPE{}", i), column.name);
    header.add(fmt::format("TFORM{}", i), column.form);
    if (!column.unit.empty()) header.add(fmt::format("TUNIT{}", i), column.unit);
  }
  header.add("EXTNAME", name);
  return header;
}

const char* form_of(Precision precision) { return precision == Precision::float32 ? "E" : "D"; }

template <class Real>
void put_reals(HduWriter& writer, std::span<const Real> reals, Precision precision) {
  const bool is_single = precision == Precision::float32;
  while (!reals.empty()) {
    const std::size_t count = std::min(reals.size(), HduWriter::kMostClaimed / sizeof(double));
    std::byte* place = writer.claim(count * (is_single ? sizeof(float) : sizeof(double)));
    for (const double real : reals.first(count)) {
      place = is_single ? put(place, static_cast<float>(real)) : put(place, real);
    }
    reals = reals.subspan(count);
  }
}

// A HEALPix map or spectra: a column for each field, after that of a masked map's pixels.
template <class Real>
void write_columns(HduWriter& writer, const Record& record, const ProductLayout& layout,
                   std::span<const Real> reals) {
  constexpr std::int64_t kHealpyWidth = 1024;
  const Mask* mask = layout.grid ? layout.grid->mask() : nullptr;
  const std::int64_t number_bytes = pixel_number_bytes(layout);
  const bool is_narrow = number_bytes == sizeof(std::int32_t);
  const std::int64_t size = layout.field_size();
  const bool is_full_sky = layout.grid && mask == nullptr;
  const std::int64_t width = is_full_sky && size % kHealpyWidth == 0 ? kHealpyWidth : 1;
  const std::int64_t fields = layout.fields();
  std::vector<TableColumn> columns;
  if (mask != nullptr) columns.push_back({"PIXEL", is_narrow ? "1J" : "1K"});
  for (std::int64_t field = 0; field < fields; ++field) {
    columns.push_back({field_name(layout, field),
                       fmt::format("{}{}", width, form_of(layout.precision)),
                       unit_of(layout, field)});
  }
  Header header = table_header(layout.key().name(), size / width,
                               number_bytes + fields * width * layout.real_bytes(), columns);
  if (layout.grid) {
    header.add(layout.grid->header(layout.frame));
    header.add("POLCCONV", "COSMO");
  }
  add_observation_cards(record, layout, header);
  writer.begin(header);
  std::int64_t pixel = -1;
  for (std::int64_t first = 0; first < size; first += width) {
    if (mask != nullptr) {
      pixel = mask->next_kept(pixel + 1);
      std::byte* place = writer.claim(number_bytes);
      is_narrow ? put(place, static_cast<std::int32_t>(pixel)) : put(place, pixel);
    }
    for (std::int64_t field = 0; field < fields; ++field) {
      put_reals(writer, reals.subspan(field * size + first, width), layout.precision);
    }
  }
  writer.end();
}

static_assert((kMaxBandLimit + 1LL) * (kMaxBandLimit + 1) < (1LL << 31), "The index must fit");

void write_alm_tables(HduWriter& writer, const ProductLayout& layout,
                      std::span<const double> reals) {
  const std::int64_t row_bytes = kAlmIndexBytes + 2 * layout.real_bytes();
  const double* next = reals.data();
  for (std::int64_t field = 0; field < layout.fields(); ++field) {
    Header header = table_header(field_name(layout, field), layout.field_size(), row_bytes,
                                 {{"index", "J", "l*l+l+m+1"},
                                  {"real", form_of(layout.precision), unit_of(layout)},
                                  {"imag", form_of(layout.precision), unit_of(layout)}});
    header.add("MAX-LPOL", std::int64_t{layout.lmax});
    header.add("MAX-MPOL", std::int64_t{layout.lmax});
    if (layout.frame) header.add({coordsys_card(*layout.frame)});
    writer.begin(header);
    for (std::int32_t m = 0; m <= layout.lmax; ++m) {
      for (std::int32_t l = m; l <= layout.lmax; ++l, next += 2) {
        put(writer.claim(kAlmIndexBytes), l * l + l + m + 1);
        put_reals<double>(writer, {next, 2}, layout.precision);
      }
    }
    writer.end();
  }
}

// As an image of bytes, since cards hold neither long lines nor anything but ASCII.
void write_config(HduWriter& writer, const std::string& config) {
  Header header = extension_header("IMAGE", {std::ssize(config)});
  header.add("EXTNAME", "CONFIG");
  writer.begin(header);
  for (const char c : config) *writer.claim(1) = static_cast<std::byte>(c);
  writer.end();
}

}  // namespace

void write_file(AtomicFile& file, const Record& record, const NewArray& array,
                const Execution& execution) {
  const ProductLayout& layout = array.layout;
  const Reals reals = array.reals();
  HduWriter writer(file, execution);
  writer.begin(primary_header(record, layout));
  if (is_image(layout))
    std::visit([&](auto all) { put_reals(writer, all, layout.precision); }, reals);
  writer.end();
  if (layout.info().kind == ProductKind::alm) {
    write_alm_tables(writer, layout, std::get<std::span<const double>>(reals));
  } else if (!is_image(layout)) {
    std::visit([&](auto all) { write_columns(writer, record, layout, all); }, reals);
  }
  write_config(writer, record.config({layout.product}));
}

std::int64_t estimate_bytes(const ProductLayout& layout, std::int64_t config_bytes) {
  const auto records = [](std::int64_t bytes) { return (bytes + kRecordBytes - 1) / kRecordBytes; };
  const std::int64_t hdus = std::max(table_count(layout), 1);
  std::int64_t data = layout.real_count() * layout.real_bytes() / hdus;
  const bool is_alm = layout.info().kind == ProductKind::alm;
  data += layout.field_size() * (is_alm ? kAlmIndexBytes : pixel_number_bytes(layout));
  // Besides the data: the primary header, the config and its header, and a header for each HDU.
  return kRecordBytes * (2 + records(config_bytes) + hdus * (1 + records(data)));
}

}  // namespace spinlens::storage::fits
