#pragma once

#include <filesystem>
#include <string>
#include <string_view>

/// A checksum at the end of a page, a picture or an export, which proves that spinlens wrote all of
/// the file.
namespace spinlens::cli {

/// HTML, SVG, PNG or HDF5, with its checksum where the readers of that format pass over it.
std::string sealed(std::string_view content);

/// Whether the file is, byte for byte, something that `sealed` returned. False if it is unreadable.
bool is_sealed(const std::filesystem::path& path);

}  // namespace spinlens::cli
