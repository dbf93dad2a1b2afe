#pragma once

#include <filesystem>
#include <string>

#include "config/config.hpp"
#include "keys/keys.hpp"

namespace spinlens::config {

/// How a key's file is understood, such as "in K", where its bytes and the config alone would not
/// tell. That is wherever format 2 read the same bytes otherwise, and it is empty everywhere else.
/// The words enter digests, so they must never change. Throws std::invalid_argument.
std::string reading_of(const Config& config, const Key& key, const std::filesystem::path& path);

}  // namespace spinlens::config
