#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "formats/fits_file.hpp"
#include "formats/names.hpp"
#include "formats/table.hpp"
#include "formats/words.hpp"

namespace spinlens::config {
namespace {

[[noreturn]] void refuse_hdu(const Table& table, std::string_view cause) {
  throw Error(fmt::format("{}, HDU {}", table.name, table.hdu), cause);
}

void hold_degree_limit(const Table& table, std::int64_t rows) {
  if (rows >= 0 && rows <= kMaxTableDegree + 1) return;
  refuse_hdu(table, fmt::format("the table passes the limit of l = {}", kMaxTableDegree));
}

void read_columns(const FitsFile& file, Table& table) {
  const auto& columns = file.hdus()[table.hdu].columns;
  if (columns.size() > 1 && lower(trim(columns[1].name)) == "real") {
    refuse_hdu(table, "these are a_lm, not a spectrum");
  }
  if (!file.text(table.hdu, "ORDERING").empty()) refuse_hdu(table, "this is a map, not a spectrum");

  std::int64_t rows = 0;
  std::optional<std::size_t> degrees;
  for (int i = 0; i < std::ssize(columns); ++i) {
    const FitsFile::Column& column = columns[i];
    if (column.type == FitsFile::Column::Type::other || column.size == 0) continue;
    hold_degree_limit(table, column.size);
    if (rows != 0 && column.size != rows) refuse_hdu(table, "the columns differ in length");
    rows = column.size;
    std::vector<double> values(rows);
    file.read_column(table.hdu, i, 0, values);
    if (names_degree(column.name)) degrees = table.columns.size();
    table.add_column(std::string(trim(column.name)), column.unit, std::move(values));
  }
  if (!degrees && !table.columns.empty()) refuse_angles(table, table.columns.front());
  if (table.columns.size() < (degrees ? 2 : 1)) refuse_hdu(table, "the table holds no numbers");
  table.take_degrees(degrees);
}

void read_image(const FitsFile& file, Table& table, TableKind kind) {
  const FitsFile::Hdu& image = file.hdus()[table.hdu];
  std::int64_t size = 1;
  for (const std::int64_t extent : image.shape) {
    hold_degree_limit(table, extent);
    size *= extent;
    if (size > image.end - image.data_start) refuse_hdu(table, "the image is cut short");
  }
  std::vector<double> values(size);
  file.read_image(table.hdu, values);
  fill_from_matrix(table, values, image.shape, kind);
}

Table read_hdus(const FitsFile& file, TableKind kind) {
  Table table{file.path().string(), true};
  const auto& hdus = file.hdus();
  if (hdus.size() > 1 && hdus[1].is_table) {
    file.require_datasum(table.hdu);
    read_columns(file, table);
    return table;
  }
  const auto image = std::ranges::find_if(hdus, [](const auto& hdu) { return !hdu.shape.empty(); });
  if (image == hdus.end() || kind == TableKind::spectra) {
    refuse_hdu(table, "there is no table here: the file is truncated, or holds an image");
  }
  table.hdu = static_cast<int>(image - hdus.begin());
  if (!file.text(table.hdu, "CTYPE2").empty()) refuse_hdu(table, "this is a map, not a table");
  file.require_datasum(table.hdu);
  read_image(file, table, kind);
  for (Table::Column& column : table.columns) column.unit = file.text(table.hdu, "BUNIT");
  return table;
}

}  // namespace

Table parse_fits_table(std::string bytes, const std::string& name, TableKind kind) {
  try {
    return read_hdus(FitsFile(name, std::move(bytes), 2), kind);
  } catch (const DamagedFile& error) {
    throw Error("", error.what());
  }
}

}  // namespace spinlens::config
