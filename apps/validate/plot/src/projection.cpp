#include "projection.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include <spinlens/core/parallel.hpp>
#include <spinlens/core/rings.hpp>

namespace spinlens::plot {
namespace {

using std::numbers::pi;

/// Each pixel of an image averages a square of this many samples a side.
constexpr int kSamplesAcross = 3;
constexpr std::size_t kSamples = std::size_t{kSamplesAcross} * kSamplesAcross;
/// pixel_at() gives -1 where the grid has no pixel.
constexpr std::int64_t kOffSphere = -2;

std::int64_t pixel_towards(const Geometry& grid, double sin_latitude, double longitude) {
  return pixel_at(grid, std::acos(std::clamp(sin_latitude, -1.0, 1.0)),
                  positive_longitude(longitude));
}

}  // namespace

std::int64_t gnomonic_pixel(const Geometry& grid, const CloseUp& square, double east,
                            double north) {
  const double reach = std::tan(square.side * kDegree / 2);
  const double sine = std::sin(square.latitude * kDegree);
  const double cosine = std::cos(square.latitude * kDegree);
  const double x = cosine - reach * north * sine;
  const double y = reach * east;
  const double z = sine + reach * north * cosine;
  return pixel_towards(grid, z / std::hypot(x, y, z),
                       square.longitude * kDegree + std::atan2(y, x));
}

template <class Locate>
View::View(int width, int height, const Execution& execution, const Locate& locate)
    : width_(width), height_(height), samples_(kSamples * width * height) {
  parallel_for(height, execution, [&](std::int64_t row, int /*worker*/) {
    std::int64_t* sample = &samples_[kSamples * width * row];
    for (int column = 0; column < width; ++column) {
      for (int i = 0; i < kSamplesAcross; ++i) {
        for (int j = 0; j < kSamplesAcross; ++j) {
          // From 1 at the left and at the top to -1.
          *sample++ =
              locate(1 - 2 * (column + (j + 0.5) / kSamplesAcross) / width,
                     1 - 2 * (static_cast<double>(row) + (i + 0.5) / kSamplesAcross) / height);
        }
      }
    }
  });
}

View View::mollweide(const Geometry& grid, int height, const Execution& execution) {
  return {2 * height, height, execution, [&](double east, double north) {
            if (east * east + north * north >= 1) return kOffSphere;
            const double half_width = std::sqrt(1 - north * north);
            return pixel_towards(grid, 2 * (std::asin(north) + north * half_width) / pi,
                                 pi * east / half_width);
          }};
}

View View::rectangle(const Geometry& grid, const Footprint& box, int width, int height,
                     const Execution& execution) {
  return {width, height, execution, [&](double east, double north) {
            const double latitude = std::lerp(box.south, box.north, (north + 1) / 2);
            const double longitude = std::lerp(box.west, box.east, (east + 1) / 2);
            return pixel_towards(grid, std::sin(latitude * kDegree), longitude * kDegree);
          }};
}

View View::polar_cap(const Geometry& grid, double rim, int side, const Execution& execution) {
  const double pole = std::copysign(90.0, rim);
  return {side, side, execution, [&](double left, double up) {
            const double radius = std::hypot(left, up);
            if (radius >= 1) return kOffSphere;
            return pixel_towards(grid, std::sin(std::lerp(pole, rim, radius) * kDegree),
                                 std::atan2(left, pole > 0 ? -up : up));
          }};
}

View View::gnomonic(const Geometry& grid, const CloseUp& square, int side,
                    const Execution& execution) {
  return {side, side, execution,
          [&](double east, double north) { return gnomonic_pixel(grid, square, east, north); }};
}

bool View::on_sphere(std::size_t pixel) const {
  return samples_[pixel * kSamples + kSamples / 2] != kOffSphere;
}

std::vector<double> View::render(std::span<const double> map) const {
  std::vector<double> image(samples_.size() / kSamples);
  for (std::size_t pixel = 0; pixel < image.size(); ++pixel) {
    double sum = 0;
    int count = 0;
    for (const std::int64_t index : std::span(samples_).subspan(pixel * kSamples, kSamples)) {
      if (index < 0) continue;
      sum += map[index];
      ++count;
    }
    image[pixel] = count > 0 ? sum / count : std::numeric_limits<double>::quiet_NaN();
  }
  return image;
}

}  // namespace spinlens::plot
