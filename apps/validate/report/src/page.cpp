#include "page.hpp"

#include <fmt/format.h>
#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>

#include "style.hpp"

namespace spinlens::report {
namespace {

std::string base64(std::string_view bytes) {
  using namespace boost::archive::iterators;
  using Digits = base64_from_binary<transform_width<const char*, 6, 8>>;
  std::string text(Digits(bytes.data()), Digits(bytes.data() + bytes.size()));
  return text.append((3 - bytes.size() % 3) % 3, '=');
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string html;
  for (const char character : text) {
    const bool special = std::string_view("&<>\"'").find(character) != std::string_view::npos;
    html += special ? fmt::format("&#{};", static_cast<int>(character)) : std::string(1, character);
  }
  return html;
}

std::string picture_html(std::string_view heading, std::string_view description,
                         const SampleMap& map) {
  if (map.caption.empty()) return "";
  std::string html =
      fmt::format("<h3>{}</h3>\n<p class=\"small\">{}</p>\n", heading, escaped(map.caption));
  if (map.png.empty()) return html;
  return html + fmt::format("<img alt=\"{}\" src=\"data:image/png;base64,{}\">\n", description,
                            base64(map.png));
}

std::string page_html(std::string_view title, std::string_view body) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{}</title>
<style>{}{}</style>
</head>
<body>
{}<footer>Made by spinlens {}.</footer>
</body>
</html>
)",
                     escaped(title), kStyleSheet, kChartStyle, body, SPINLENS_VERSION);
}

}  // namespace spinlens::report
