#pragma once

#include <string>

#include <spinlens/core/execution.hpp>

#include "validate/validation.hpp"

namespace spinlens::report {

/// One HTML page that needs no other file, no script and no network.
std::string to_html(const validate::Validation& validation, const Execution& execution = {});

}  // namespace spinlens::report
