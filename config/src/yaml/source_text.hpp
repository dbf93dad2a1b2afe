#pragma once

#include <string>
#include <string_view>

namespace spinlens::config {

/// Prepares YAML for the parser, and leaves every scalar as it was typed. No-break spaces that
/// indent or separate become plain ones. The escapes \N and \_ become their characters, which the
/// parser would write as invalid UTF-8.
std::string normalize_yaml(std::string_view text);

}  // namespace spinlens::config
