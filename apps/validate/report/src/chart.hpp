#pragma once

#include <string>
#include <vector>

namespace spinlens::report {

/// A value for each l from 0. Those that are not finite are left out.
struct Curve {
  std::vector<double> values;
  /// Its class in the style sheet.
  std::string style;
};

struct Marker {
  double l = 0, value = 0, error = 0;
  /// Its class in the style sheet.
  std::string style;
  /// Whether the axis makes room for it.
  bool sets_range = true;
};

struct Panel {
  /// SVG markup.
  std::string label;
  double height = 0;
  std::vector<Curve> curves;
  std::vector<Marker> markers;
  /// The half-width of a shaded band about zero.
  double tolerance = 0;
  bool logarithmic = false;
};

/// What a style stands for.
struct KeyEntry {
  enum class Shape { dot, line, band };
  Shape shape;
  std::string style, meaning;
};

/// Panels above one another, on one axis of multipoles, with their key below. Its texts are markup.
struct Chart {
  std::string title;
  std::vector<Panel> panels;
  std::vector<KeyEntry> key;
  int lmax = 0;
  bool logarithmic = false;
};

/// An <svg> element for a page, and a file that has its title and its styles with it.
std::string inline_svg(const Chart& chart);
std::string standalone_svg(const Chart& chart);

}  // namespace spinlens::report
