#include "formats/alm_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "formats/units.hpp"
#include "formats/words.hpp"

namespace spinlens::config {
namespace {

// The l and the m of a row's index. Rows count from 1.
std::pair<int, int> mode_of(double index, const FitsFile& file, int hdu, std::int64_t row) {
  constexpr double kHighest = (kMaxBandLimit + 1.0) * (kMaxBandLimit + 1.0);
  if (!(index >= 1 && index <= kHighest) || index != std::floor(index)) {
    file.fail(
        hdu, fmt::format("row {} has the index {}, which is not l^2 + l + m + 1 for any l up to {}",
                         row, index, kMaxBandLimit));
  }
  const int l = static_cast<int>(std::sqrt(index - 1));
  const int m = static_cast<int>(index - 1 - l * (l + 1.0));
  if (m >= 0) return {l, m};
  file.fail(hdu, fmt::format("row {} has the index {}, which is l = {}, m = {}. A real field holds "
                             "only m >= 0, at the index l^2 + l + m + 1",
                             row, index, l, m));
}

}  // namespace

AlmFile::AlmFile(const std::filesystem::path& path, std::optional<Product> product,
                 FileDiagnostics& diagnostics, bool may_be_lensed)
    : file_(path), product_(product), diagnostics_(diagnostics) {
  // A tracer's file does not say what it traces.
  const Product expected = is_teb() ? Product::unlensed_alm : product.value_or(Product::tracer_alm);
  file_.require_product({expected, may_be_lensed ? Product::lensed_alm : expected});
  find_tables();
  read_statements();
}

AlmFile::Table AlmFile::find_columns(int hdu) const {
  const auto& columns = file_.hdus()[hdu].columns;
  if (file_.keyword(hdu, "NSIDE") && folded(file_.text(hdu, "PIXTYPE")) == "healpix" &&
      (columns.empty() || !contains(folded(columns[0].name), "index"))) {
    file_.fail(hdu, "is a HEALPix map, not a table of a_lm");
  }
  // HEALPix's own programs write "index=l^2+l+m+1", "alm (real)" and "alm (imaginary)".
  const auto named = [&](std::string_view part) { return file_.find_column(hdu, part); };
  Table table{hdu, named("index"), named("real"), named("imag")};
  if (std::min({table.index, table.real, table.imag}) < 0) {
    // healpy goes by position alone. That is safe unless the table may be (l, m, ...).
    const auto is_integer = [&](int i) {
      return columns[i].type == FitsFile::Column::Type::integer;
    };
    if (columns.size() < 3 || !is_integer(0) || is_integer(1) || table.real == 2 ||
        table.imag == 1) {
      file_.fail(hdu, "is not a table of a_lm, which has the columns index, real and imag");
    }
    table = {hdu};
  }
  for (const int column : {table.index, table.real, table.imag}) {
    if (columns[column].type == FitsFile::Column::Type::other ||
        columns[column].size != columns[table.index].size) {
      file_.fail(hdu,
                 fmt::format("does not hold one real number for each index in column {}", column));
    }
  }
  if (columns[table.index].size == 0) file_.fail(hdu, "has no rows");
  return table;
}

void AlmFile::find_tables() {
  std::vector<int> hdus = file_.tables();
  const bool is_cmb = is_teb();
  if (is_cmb && hdus.size() > 3) {
    diagnostics_.note(
        "tables",
        fmt::format("has {} tables. The first three are taken as T, E and B.", hdus.size()));
    hdus.resize(3);
  }
  if (product_ == Product::phi_alm && hdus.size() == 4) {
    diagnostics_.note("tables",
                      "has 4 tables. They are taken as T, E, B and phi, and the last is read.");
    hdus.erase(hdus.begin(), hdus.end() - 1);
  }
  for (const int hdu : hdus) tables_.push_back(find_columns(hdu));
  if (hdus.size() == 1 && is_cmb) {
    const FitsFile::Hdu& t = file_.hdus()[hdus[0]];
    if (file_.trailing_bytes() >= 2 * (t.end - t.header_start)) {
      file_.fail(hdus[0] + 1, "is malformed: where E and B would lie, no header starts");
    }
    diagnostics_.note("tables", "has one table, which is taken as T. E and B are zero.");
  } else if (hdus.size() != (is_cmb ? 3 : 1)) {
    throw std::invalid_argument(
        fmt::format("{}: has {} tables of a_lm, but {}", file_.path().string(), hdus.size(),
                    is_cmb ? "a CMB has one (T) or three (T, E and B)"
                           : "this key takes exactly one. Write the field to a file of its own."));
  }
}

void AlmFile::read_statements() {
  unit_ = file_.alm_unit(tables_.front().hdu);
  frame_ = file_.frame(tables_.front().hdu);
  if (!is_teb()) return require_no_brightness(file_.path().string(), unit_);
  const auto unit_of = [&](int hdu) {
    return file_.blaming(hdu, [&] { return stated_cmb_unit(file_.alm_unit(hdu)); });
  };
  const auto has_other_unit = [&](int hdu) {
    if (product_ == Product::foreground_map) {
      const std::string own = file_.alm_unit(hdu);
      return !states_no_unit(own) && own != unit_;
    }
    const auto unit = unit_of(hdu);
    return unit && unit != unit_of(tables_.front().hdu).value_or(CmbUnit::microkelvin);
  };
  constexpr std::array<std::string_view, 3> kNames{"t", "e", "b"};
  for (std::size_t field = 0; field < tables_.size(); ++field) {
    const int hdu = tables_[field].hdu;
    if (has_other_unit(hdu) || (file_.frame(hdu) && file_.frame(hdu) != frame_)) {
      file_.fail(hdu, "states another unit or frame than the table of T");
    }
    const std::string name = folded(file_.text(hdu, "EXTNAME"));
    if (name != kNames[field] && std::ranges::count(kNames, name) > 0) {
      file_.fail(hdu, fmt::format("is named {}, but the tables must be T, E and B in that order",
                                  file_.text(hdu, "EXTNAME")));
    }
  }
}

int AlmFile::read_table(const Table& table, AlmRef alm, const Execution& execution) const {
  file_.require_datasum(table.hdu);
  // A block fits CFITSIO's buffers, so that its rows come from the disk once for all columns.
  constexpr std::int64_t kBlock = 4096;
  const std::int64_t rows = file_.hdus()[table.hdu].columns[table.index].size;
  std::vector<double> indices, reals, imags;
  // The modes may come in any order, but only once each.
  std::vector<bool> seen;
  int lmin = kMaxBandLimit, lmax = -1, mmax = -1;
  for (std::int64_t first = 0; first < rows; first += kBlock) {
    if (execution.cancelled && execution.cancelled()) throw Cancelled();
    const auto read = [&](int column, std::vector<double>& values) {
      values.resize(std::min(kBlock, rows - first));
      file_.read_column(table.hdu, column, first, values);
    };
    read(table.index, indices);
    read(table.real, reals);
    read(table.imag, imags);
    for (std::int64_t i = 0; i < std::ssize(indices); ++i) {
      const std::int64_t row = first + i + 1;
      const auto [l, m] = mode_of(indices[i], file_, table.hdu, row);
      const auto position = static_cast<std::size_t>(indices[i] - 1);
      if (position >= seen.size()) seen.resize((l + 1LL) * (l + 1LL));
      if (seen[position])
        file_.fail(table.hdu, fmt::format("row {} repeats l = {}, m = {}", row, l, m));
      seen[position] = true;
      // The reader of fields decides what becomes of a monopole.
      if (l > 0 && !is_usable({reals[i], imags[i]})) {
        file_.fail(table.hdu, fmt::format("row {} has the value ({}, {}) at l = {}, m = {}", row,
                                          reals[i], imags[i], l, m));
      }
      if (l <= alm.lmax()) alm(l, m) = {reals[i], imags[i]};
      lmin = std::min(lmin, l);
      lmax = std::max(lmax, l);
      mmax = std::max(mmax, m);
    }
  }
  if (mmax < std::min(lmax, alm.lmax())) {
    diagnostics_.note("mmax", fmt::format("ends at m = {}. Higher orders are zero.", mmax));
  }
  // Starting at l = 1 or 2 is usual, and does not count.
  std::int64_t absent = -rows;
  for (int l = std::min(lmin, 2); l <= lmax; ++l) absent += std::min(l, mmax) + 1;
  if (absent > 0) {
    diagnostics_.note("absent",
                      fmt::format("has no rows in HDU {} for {} coefficients. They are zero.",
                                  table.hdu, absent));
  }
  return lmax;
}

Coefficients AlmFile::read(int band_limit, const Execution& execution) const {
  Coefficients result = Coefficients::zeros(fields(), band_limit);
  result.unit = unit_;
  result.frame = frame_;
  for (int field = 0; field < result.fields; ++field) {
    const int lmax = read_table(tables_[field], result.field(field), execution);
    if (field > 0 && lmax != result.file_lmax) {
      diagnostics_.note("unequal",
                        fmt::format("reaches l = {} in HDU {}, but l = {} before it. What a "
                                    "field lacks is zero.",
                                    lmax, tables_[field].hdu, result.file_lmax));
    }
    result.file_lmax = std::max(result.file_lmax, lmax);
  }
  return result;
}

}  // namespace spinlens::config
