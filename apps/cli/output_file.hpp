#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

namespace spinlens::cli {

/// Throws std::invalid_argument, naming `option`, unless `path` can take a picture or a report: its
/// folder exists, and it is no folder, no file of a campaign and none of the command's `inputs`.
void check_output_file(const std::filesystem::path& path, std::string_view option,
                       const std::vector<std::filesystem::path>& inputs = {});

/// Whether the path leads to where standard output goes.
bool is_standard_output(const std::filesystem::path& path);

/// Replaces a file atomically. But a pipe, a device, or a file that the process was given open for
/// writing, as a job's log is behind /dev/stdout, is written in place.
void write_output_file(const std::filesystem::path& path, std::string_view content);

}  // namespace spinlens::cli
