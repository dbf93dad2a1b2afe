#pragma once

#include <string_view>
#include <vector>

/// A small stroke font, so that pictures need no font files on the machine that draws them.
namespace spinlens::plot {

struct Segment {
  double x0, y0, x1, y1;
};

/// In units of a capital's height, from the left end of the baseline, with y running up.
struct Lettering {
  std::vector<Segment> segments;
  double width = 0;
};

/// `text` is UTF-8. What the font lacks is left blank.
Lettering letter(std::string_view text);

}  // namespace spinlens::plot
