// The value of planes.shells. A table is read at once and written back as a list, so a recorded
// config says where each shell lay, whatever becomes of the table.

#include <fmt/format.h>

#include <algorithm>

#include "formats/file.hpp"
#include "formats/shell_table.hpp"
#include "keys/values.hpp"

namespace spinlens::config {
namespace {

using Shells = std::vector<GivenShell>;

GivenShell checked_shell(GivenShell given) {
  check_shell(given.shell);
  if (given.mean && !(*given.mean > 0)) {
    throw Error("", fmt::format("the mean count is {}, but must be positive", *given.mean));
  }
  return given;
}

// Its paths start from its own folder.
Shells shells_in_file(const std::filesystem::path& table) {
  constexpr std::size_t kMostBytes = std::size_t{4} << 20;
  const std::vector<ShellLine> lines =
      parse_shell_table(read_file(table, kMostBytes), table.string());
  ValueContext beside;
  beside.directory = std::filesystem::weakly_canonical(table.parent_path());
  Shells shells;
  for (const ShellLine& line : lines) {
    shells.push_back(naming_errors(line.place, [&] {
      const YamlNode file{YamlNode::Kind::scalar, line.file};
      return checked_shell({value::path_with_index().read(file, beside), line.shell, line.mean});
    }));
  }
  return shells;
}

// A mapping of the columns' names, or a list in their order.
GivenShell shell_in_list(const YamlNode& row, const ValueContext& context) {
  std::array<YamlNodePtr, kShellColumns.size()> cells;
  if (row.items.size() > cells.size() || (row.items.empty() && row.entries.empty())) {
    throw Error("", "must be {file, near, far, redshift}, not " + describe(row));
  }
  std::ranges::copy(row.items, cells.begin());
  for (const auto& [name, cell] : row.entries) {
    const std::optional<int> column = shell_column(name->text);
    if (!column || cells[*column]) {
      throw Error("", fmt::format("has the key {}, but takes each of {} once", cite(name->text),
                                  enumerate(kShellColumns, "and")));
    }
    cells[*column] = cell;
  }
  for (int column = 0; column < kRequiredShellColumns; ++column) {
    if (!cells[column] || cells[column]->is_null()) throw Error("", lacks_shell_column(column));
  }
  const auto number = [&](int column) {
    return naming_errors(kShellColumns[column],
                         [&] { return value::real().read(*cells[column], context); });
  };
  return checked_shell(
      {value::path_with_index().read(*cells[0], context),
       {number(1), number(2), number(3)},
       cells[4] && !cells[4]->is_null() ? std::optional(number(4)) : std::nullopt});
}

Shells read_shells(const YamlNode& node, const ValueContext& context) {
  if (node.is_null()) return {};
  Shells shells;
  if (node.kind != YamlNode::Kind::list) shells = shells_in_file(value::path().read(node, context));
  for (const YamlNodePtr& row : node.items) {
    shells.push_back(naming_errors(fmt::format("shell {}", shells.size()),
                                   [&] { return shell_in_list(*row, context); }));
  }
  if (shells.empty() || std::ssize(shells) > kMaxShells) {
    throw Error("", fmt::format("has {} shells, but takes 1 to {}", shells.size(), kMaxShells));
  }
  std::ranges::stable_sort(shells, {}, [](const GivenShell& one) { return one.shell.near; });
  return shells;
}

}  // namespace

std::string write_shells(const std::vector<GivenShell>& shells, bool with_files) {
  std::string text;
  for (const auto& [file, shell, mean] : shells) {
    text += fmt::format("{}{{{}near: {}, far: {}, redshift: {}{}}}", text.empty() ? "[" : ", ",
                        with_files ? fmt::format("file: {}, ", yaml_string(file.pattern)) : "",
                        format_real(shell.near), format_real(shell.far),
                        format_real(shell.redshift), mean ? ", mean: " + format_real(*mean) : "");
  }
  return text.empty() ? "null" : text + ']';
}

value::Type<std::vector<GivenShell>> value::shells() {
  return {"the path of a table, or a list of {file, near, far, redshift}", read_shells,
          [](const Shells& shells) { return write_shells(shells, true); }};
}

}  // namespace spinlens::config
