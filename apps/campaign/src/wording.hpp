#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace spinlens::campaign {

/// "1.20 GB", in powers of 1000.
std::string describe_bytes(double bytes);

/// "1 thread" or "2 threads".
std::string counted(std::int64_t count, std::string_view noun);

/// For a file that is now NAME.kept.
std::string kept_warning(const std::filesystem::path& kept);

}  // namespace spinlens::campaign
