#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace spinlens::config {

/// No table may pass this degree, which bounds the memory that a short file can ask for.
inline constexpr int kMaxTableDegree = 1'000'000;
inline constexpr std::size_t kMaxTableBytes = std::size_t{256} << 20;

/// Numbers by degree, exactly as a text file, a FITS file or an array holds them.
struct Table {
  struct Column {
    /// Empty if the table has no header.
    std::string name;
    std::string unit;
    /// One for each l, unless there is a fault.
    std::vector<double> values;
    /// The message about its first cell that is no finite number. It is an error only if the column
    /// is used.
    std::string fault;
    /// The same for a NaN or an infinity in the first row, where `values` then has zero. At l = 0
    /// that is what dividing a spectrum by l (l + 1) leaves.
    std::string first_row_fault;

    /// Throws either fault.
    void require_numbers() const;
  };

  /// What messages call it.
  std::string name;
  bool is_fits = false;
  int hdu = 1;
  /// Otherwise the rows count from l = 0.
  bool has_column_of_l = true;
  /// Whether the header was recognised although it names neither l nor spectra, and whether a row
  /// below it gave the columns their units.
  bool has_header_without_l = false, has_row_of_units = false;
  /// Rising.
  std::vector<int> l;
  /// The text's line for each l. Empty for FITS and arrays.
  std::vector<int> lines;
  /// All but that of l.
  std::vector<Column> columns;
  /// The lines above the numbers.
  std::vector<std::string> preamble;

  /// "cls.dat:12" or "cls.fits, HDU 1, row 11"
  [[nodiscard]] std::string place(std::size_t row) const;
  /// Adds the next row's l. Throws Error unless it is a whole number above the last.
  void append_degree(double degree);
  /// Makes that column, or else the numbers of the rows, the table's l.
  void take_degrees(std::optional<std::size_t> column);
  /// Adds a column of a FITS file or an array, and notes its faults.
  void add_column(std::string column_name, std::string unit, std::vector<double> values);
  /// A column from l = 0 to `lmax`: zero before its first row, and linear between rows.
  [[nodiscard]] std::vector<double> by_degree(const Column& column, int lmax) const;
  /// Says where rows skip degrees. Empty if they never do.
  [[nodiscard]] std::string interpolation_note() const;
};

/// What a table stands for, which decides whether it may lack a column of l.
enum class TableKind {
  spectra,  ///< FITS must be a table
  power,    ///< Spectra of any other fields, of which one may stand alone
  window,   ///< Functions that start near 1, which tells them from l
};

/// Whether a first column without a name holds l, going by its values.
bool holds_degrees(const std::vector<double>& first, std::size_t columns, TableKind kind);

/// Throws Error if the column's name or unit says that it holds angles, and so cannot be l.
void refuse_angles(const Table& table, const Table::Column& column);

/// Reads text or FITS, whichever the file holds. Either may be gzipped.
Table read_table(const std::string& path, TableKind kind);
Table parse_text_table(std::string_view bytes, const std::string& name, TableKind kind);
Table parse_fits_table(std::string bytes, const std::string& name, TableKind kind);

/// Fills an empty table from numbers of one axis or two, of which the longer counts l.
void fill_from_matrix(Table& table, std::span<const double> values,
                      const std::vector<std::int64_t>& shape, TableKind kind);

}  // namespace spinlens::config
