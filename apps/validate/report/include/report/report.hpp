#pragma once

#include <map>
#include <string>

#include <spinlens/core/execution.hpp>

#include "reconstruct/measurement.hpp"
#include "validate/validation.hpp"

namespace spinlens::report {

/// One HTML page that needs no other file, no script and no network.
std::string to_html(const validate::Validation& validation, const Execution& execution = {});
std::string to_html(const reconstruct::Measurement& measurement, const Execution& execution = {});

/// Each chart as an SVG file, by its name. That of a variant begins with the variant's.
std::map<std::string, std::string> to_svgs(const validate::Validation& validation,
                                           const Execution& execution = {});

}  // namespace spinlens::report
