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
  bool failed = false;
};

struct Panel {
  /// SVG markup.
  std::string label;
  double height = 0;
  std::vector<Curve> curves;
  std::vector<Marker> markers;
  /// The half-width of a shaded band about zero.
  double tolerance = 0;
};

/// An <svg> element with the panels above one another, on one axis from l = 0 to lmax.
std::string draw_chart(const std::vector<Panel>& panels, int lmax, const std::string& description);

}  // namespace spinlens::report
