#include "sources.hpp"

#include "formats/names.hpp"

namespace spinlens::config {

void load_source(const Config& config, std::string_view key, const std::filesystem::path& path,
                 Prepared& result, const std::function<void()>& read) {
  if (path.empty()) return;
  for_key(config, key, [&] {
    // A table that is too large to be read is not hashed first.
    const bool is_map = key.ends_with("_map");
    if (std::error_code ignored;
        path.is_absolute() && std::filesystem::is_regular_file(path, ignored) &&
        (is_map || std::filesystem::file_size(path, ignored) <= kMaxTableBytes)) {
      result.tables[config.full_key(key)] = content_of_file(path);
    }
    read();
  });
}

Table table_at(const Config& config, const std::filesystem::path& path, TableKind kind) {
  const GivenArray* array = config.array(path);
  if (array == nullptr) return read_table(path.string(), kind);
  Table table{path.string()};
  if (array->columns.empty()) {
    fill_from_matrix(table, array->real, array->shape, kind);
    return table;
  }
  if (array->real.empty()) throw Error(table.name, "the table has no rows");
  const std::size_t rows = array->real.size() / array->columns.size();
  std::optional<std::size_t> degrees;
  for (std::size_t i = 0; i < array->columns.size(); ++i) {
    if (!degrees && names_degree(array->columns[i])) degrees = i;
    const double* first = &array->real[i * rows];
    table.add_column(array->columns[i], "", {first, first + rows});
  }
  table.take_degrees(degrees);
  return table;
}

}  // namespace spinlens::config
