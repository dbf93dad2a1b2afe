#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "font.hpp"

namespace spinlens::plot {

enum class Align { left, centre, right };

/// A white picture with a palette of greys and one diverging colour scale. y runs down.
class Canvas {
 public:
  Canvas(int width, int height);

  /// `value` runs from -1 (blue) to 1 (red), and is clamped.
  void set_colour(int x, int y, double value);
  /// `darkness` runs from 0 (white) to 1 (black).
  void set_grey(int x, int y, double darkness);
  /// Draws a black line, on white alone.
  void stroke(const Segment& segment, double thickness);
  /// `size` is the height of a capital. Draws on white alone.
  void write(std::string_view text, double x, double baseline, double size, Align align);
  /// The same for text that runs up the picture, with its middle at `y`.
  void write_upwards(std::string_view text, double baseline, double y, double size);

  /// Throws std::runtime_error if the encoder fails.
  [[nodiscard]] std::string png() const;

 private:
  void put(int x, int y, int palette_index);

  int width_, height_;
  std::vector<std::uint8_t> pixels_;
};

}  // namespace spinlens::plot
