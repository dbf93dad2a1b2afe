#pragma once

#include <string>
#include <string_view>

#include "figure.hpp"

// What every report's page is made of.
namespace spinlens::report {

/// Plain text as markup.
std::string escaped(std::string_view text);

/// A heading, a caption and the picture. It is empty if there is no caption.
std::string picture_html(std::string_view heading, std::string_view description,
                         const SampleMap& map);

/// `title` is plain text, and `body` is markup.
std::string page_html(std::string_view title, std::string_view body);

}  // namespace spinlens::report
