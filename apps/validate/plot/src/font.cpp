#include "font.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <sstream>
#include <string>
#include <utility>

namespace spinlens::plot {
namespace {

constexpr double kCapitalHeight = 20;
constexpr double kLetterGap = 5;
constexpr double kBlankWidth = 5;

/// Each is the path of a pen on a grid where capitals are 20 high and small letters 14.
/// "M x y" moves it, "L x y" draws a line, and "A x y rx ry from to" draws on along the ellipse
/// about (x, y), between two angles in degrees. An arc that starts a stroke follows a "|".
const std::map<std::string_view, std::string_view>& glyphs() {
  static const std::map<std::string_view, std::string_view> paths{
      {"a", "A 6 7 6 7 0 360 M 12 14 L 12 0"},
      {"b", "A 6 7 6 7 0 360 M 0 21 L 0 0"},
      {"c", "A 6 7 6 7 45 315"},
      {"d", "A 6 7 6 7 0 360 M 12 21 L 12 0"},
      {"e", "M 0 7 A 6 7 6 7 0 320"},
      {"f", "M 3 0 A 7 17 4 4 180 80 M 0 14 L 7 14"},
      {"g", "A 6 7 6 7 0 360 M 12 14 A 6 -1 6 5 0 -150"},
      {"h", "M 0 21 L 0 0 | A 5.5 9 5.5 5 180 0 L 11 0"},
      {"i", "M 0 14 L 0 0 M 0 19 L 0 20"},
      {"j", "M 3 14 A 0 -3 3 3 0 -90 M 3 19 L 3 20"},
      {"k", "M 0 21 L 0 0 M 9 14 L 0 5 M 3 8 L 10 0"},
      {"l", "M 0 21 A 3 3 3 3 180 270"},
      {"m", "M 0 14 L 0 0 | A 4.5 9 4.5 5 180 0 L 9 0 | A 13.5 9 4.5 5 180 0 L 18 0"},
      {"n", "M 0 14 L 0 0 | A 5.5 9 5.5 5 180 0 L 11 0"},
      {"o", "A 6 7 6 7 0 360"},
      {"p", "A 6 7 6 7 0 360 M 0 14 L 0 -6"},
      {"q", "A 6 7 6 7 0 360 M 12 14 L 12 -6"},
      {"r", "M 0 14 L 0 0 | A 6 8 6 6 180 80"},
      {"s", "A 5 10.5 4.5 3.5 25 270 A 5 3.5 5 3.5 90 -155"},
      {"t", "M 3 19 A 6 3 3 3 180 290 M 0 14 L 7 14"},
      {"u", "M 11 14 L 11 0 | A 5.5 5 5.5 5 360 180 L 0 14"},
      {"v", "M 0 14 L 5.5 0 L 11 14"},
      {"w", "M 0 14 L 4 0 L 8.5 14 L 13 0 L 17 14"},
      {"x", "M 0 14 L 11 0 M 0 0 L 11 14"},
      {"y", "M 0 14 L 5.5 0 M 11 14 L 3.5 -5 L 1 -6"},
      {"z", "M 0 14 L 10 14 L 0 0 L 10 0"},
      {"A", "M 0 0 L 7.5 20 L 15 0 M 2.5 6 L 12.5 6"},
      {"B", "M 0 10 A 7 15 5 5 -90 90 L 0 20 L 0 0 A 8 5 5 5 -90 90 L 0 10"},
      {"C", "A 9 10 9 10 45 315"},
      {"D", "M 0 0 L 0 20 A 5 10 9 10 90 -90 L 0 0"},
      {"E", "M 11 20 L 0 20 L 0 0 L 11 0 M 0 10 L 10 10"},
      {"F", "M 11 20 L 0 20 L 0 0 M 0 10 L 10 10"},
      {"G", "A 9 10 9 10 45 320 L 16 9 L 9 9"},
      {"H", "M 0 20 L 0 0 M 13 20 L 13 0 M 0 10 L 13 10"},
      {"I", "M 0 20 L 6 20 M 3 20 L 3 0 M 0 0 L 6 0"},
      {"J", "M 9 20 A 4.5 4.5 4.5 4.5 0 -180"},
      {"K", "M 0 20 L 0 0 M 12 20 L 0 7 M 4 11 L 13 0"},
      {"L", "M 0 20 L 0 0 L 11 0"},
      {"M", "M 0 0 L 0 20 L 8 4 L 16 20 L 16 0"},
      {"N", "M 0 0 L 0 20 L 13 0 L 13 20"},
      {"O", "A 8.5 10 8.5 10 0 360"},
      {"P", "M 0 0 L 0 20 A 6.5 14.5 5.5 5.5 90 -90 L 0 9"},
      {"Q", "A 8.5 10 8.5 10 0 360 M 10 5 L 17 -2"},
      {"R", "M 0 0 L 0 20 A 6.5 14.5 5.5 5.5 90 -90 L 0 9 M 6 9 L 13 0"},
      {"S", "A 6.5 15 6 5 25 270 A 6.5 5 6.5 5 90 -155"},
      {"T", "M 0 20 L 14 20 M 7 20 L 7 0"},
      {"U", "M 0 20 A 7 7 7 7 180 360 L 14 20"},
      {"V", "M 0 20 L 7.5 0 L 15 20"},
      {"W", "M 0 20 L 5 0 L 10.5 20 L 16 0 L 21 20"},
      {"X", "M 0 20 L 14 0 M 0 0 L 14 20"},
      {"Y", "M 0 20 L 7 10 L 14 20 M 7 10 L 7 0"},
      {"Z", "M 0 20 L 13 20 L 0 0 L 13 0"},
      {"0", "A 6 10 6 10 0 360"},
      {"1", "M 1 16 L 6 20 L 6 0 M 1 0 L 11 0"},
      {"2", "A 6 14.5 5.5 5.5 160 -35 L 0 0 L 12 0"},
      {"3", "A 5.5 15.5 5.5 4.5 150 -90 A 5.5 5.5 6 5.5 90 -155"},
      {"4", "M 9 0 L 9 20 L 0 5 L 13 5"},
      {"5", "M 11 20 L 2 20 A 5.5 6.5 6.5 6.5 130 -145"},
      {"6", "A 6 6 6 6 0 360 M 0 6 A 8 9 8 11 180 72"},
      {"7", "M 0 20 L 12 20 L 4 0"},
      {"8", "A 6 15.5 5 4.5 0 360 | A 6 5.5 6 5.5 0 360"},
      {"9", "A 6 14 6 6 0 360 A 4 11 8 11 0 -108"},
      {".", "A 0.8 0.8 0.8 0.8 0 360"},
      {",", "M 1.5 1 L 0 -4"},
      {":", "M 0.5 0 L 0.5 1 M 0.5 12 L 0.5 13"},
      {"-", "M 0 8 L 9 8"},
      {"+", "M 0 8 L 12 8 M 6 2 L 6 14"},
      {"=", "M 0 5 L 11 5 M 0 11 L 11 11"},
      {"_", "M 0 -3 L 10 -3"},
      {"/", "M 0 -2 L 8 21"},
      {"(", "A 10 8 10 16 125 235"},
      {")", "A -6 8 10 16 55 -55"},
      {"°", "A 3.5 16.5 3.5 3.5 0 360"},
      {"μ", "M 11 14 L 11 0 | A 5.5 5 5.5 5 360 180 M 0 14 L 0 -6"},
  };
  return paths;
}

/// Appends the path, starting at the lettering's width, and widens the lettering by it.
void trace(std::string_view path, Lettering& lettering) {
  const double left = lettering.width;
  std::pair<double, double> pen;
  bool pen_is_down = false;
  const auto draw_to = [&](double x, double y) {
    const std::pair point{left + x / kCapitalHeight, y / kCapitalHeight};
    if (pen_is_down)
      lettering.segments.push_back({pen.first, pen.second, point.first, point.second});
    pen = point;
    pen_is_down = true;
    lettering.width = std::max(lettering.width, point.first);
  };
  std::istringstream words{std::string(path)};
  words.imbue(std::locale::classic());
  for (char command = 0; words >> command;) {
    if (command == 'M' || command == '|') pen_is_down = false;
    if (command == '|') continue;
    double x = 0;
    double y = 0;
    words >> x >> y;
    if (command != 'A') {
      draw_to(x, y);
      continue;
    }
    double rx = 0;
    double ry = 0;
    double from = 0;
    double to = 0;
    words >> rx >> ry >> from >> to;
    constexpr int kChords = 20;
    for (int i = 0; i <= kChords; ++i) {
      const double angle = std::lerp(from, to, 1.0 * i / kChords) * std::numbers::pi / 180;
      draw_to(x + rx * std::cos(angle), y + ry * std::sin(angle));
    }
  }
}

}  // namespace

Lettering letter(std::string_view text) {
  Lettering lettering;
  while (!text.empty()) {
    if (lettering.width > 0) lettering.width += kLetterGap / kCapitalHeight;
    const std::size_t bytes =
        std::min<std::size_t>((text.front() & 0x80) != 0 ? 2 : 1, text.size());
    const auto glyph = glyphs().find(text.substr(0, bytes));
    if (glyph == glyphs().end()) {
      lettering.width += kBlankWidth / kCapitalHeight;
    } else {
      trace(glyph->second, lettering);
    }
    text.remove_prefix(bytes);
  }
  return lettering;
}

}  // namespace spinlens::plot
