#pragma once

#include <cstddef>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>

namespace spinlens::config {

/// Throws Error with the path and the system's reason.
std::ifstream open_file(const std::filesystem::path& path);

bool file_starts_with(const std::filesystem::path& path, std::string_view signature);
bool is_gzipped(const std::filesystem::path& path);

/// The file's bytes, unpacked if they are gzipped. Throws Error if they are more than `limit`, a
/// whole number of MiB. `expected` is their number, if that is known.
std::string read_file(const std::filesystem::path& path, std::size_t limit,
                      std::size_t expected = 0);
/// At most the first `count` of those bytes.
std::string read_start(const std::filesystem::path& path, unsigned count);

/// Text as editors save it, turned into UTF-8 with \n for a line's end and no byte-order
/// mark. Throws Error, which starts with `name`, for binary data or damaged UTF-16.
std::string decode_text(std::string_view bytes, const std::string& name);

}  // namespace spinlens::config
