#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <spinlens/lensing/ray_tracing.hpp>

namespace spinlens::config {

/// The columns of a table of shells, in the order that they have without a header.
inline constexpr std::array<std::string_view, 5> kShellColumns{"file", "near", "far", "redshift",
                                                               "mean"};
/// All but the last.
inline constexpr int kRequiredShellColumns = 4;

/// The place in kShellColumns of what a name such as "chi_min [Mpc/h]" stands for. Throws Error if
/// it gives a distance another unit than Mpc / h.
std::optional<int> shell_column(std::string_view name);

/// Says that a shell lacks one of kShellColumns, and what it needs.
std::string lacks_shell_column(int column);

/// One row, as the table has it.
struct ShellLine {
  /// "shells.txt:12"
  std::string place;
  std::string file;
  Shell shell;
  std::optional<double> mean;
};

/// Reads a text table with a row for each shell. Throws Error, which names the line.
std::vector<ShellLine> parse_shell_table(std::string_view bytes, const std::string& name);

}  // namespace spinlens::config
