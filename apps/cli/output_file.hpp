#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

namespace spinlens::cli {

/// Throws std::invalid_argument, naming `option`, unless `path` can take a picture or a report: its
/// folder exists, and it is no folder, no file of a campaign and none of the command's `inputs`.
void check_output_file(const std::filesystem::path& path, std::string_view option,
                       const std::vector<std::filesystem::path>& inputs = {});

/// Whether two outputs would be written to one place.
bool is_same_output(const std::filesystem::path& a, const std::filesystem::path& b);

/// Whether the path leads to where standard output goes.
bool is_standard_output(const std::filesystem::path& path);

/// Writes HTML, SVG, PNG or HDF5 with a checksum, and replaces a file atomically. Unless the old
/// file's own checksum holds, it is renamed to NAME.kept, with a warning. But a pipe, a device, or
/// a file that the process was given open for writing, as a job's log is behind /dev/stdout, is
/// written in place.
void write_output_file(const std::filesystem::path& path, std::string_view unsealed);

}  // namespace spinlens::cli
