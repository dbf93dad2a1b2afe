#pragma once

#include <string>

namespace spinlens::validate {

/// With enough decimals for two digits of `precision`.
std::string percent(double value, double precision);
inline std::string percent(double value) { return percent(value, value); }

}  // namespace spinlens::validate
