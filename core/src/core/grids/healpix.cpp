#include "core/grids/healpix.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include <spinlens/core/mask.hpp>

namespace spinlens::healpix {
namespace {

using std::numbers::pi;

constexpr int kFaces = 12;
constexpr std::int64_t kEvenBits = 0x5555555555555555;

// Rings are numbered from 1 in the north to 4 nside - 1.
struct RingLayout {
  int quarter;   // Pixels in a quarter of the ring
  bool shifted;  // Whether the first lies half a pixel east of longitude 0
  std::int64_t first;
};

RingLayout ring_layout(std::int64_t nside, std::int64_t ring) {
  const std::int64_t from_south = 4 * nside - ring;
  if (ring < nside) return {static_cast<int>(ring), true, 2 * ring * (ring - 1)};
  if (from_south < nside) {
    return {static_cast<int>(from_south), true,
            12 * nside * nside - 2 * from_south * (from_south + 1)};
  }
  return {static_cast<int>(nside), (ring - nside) % 2 == 0,
          2 * nside * (nside - 1) + 4 * nside * (ring - nside)};
}

int ring_number(std::int64_t nside, const Ring& ring) {
  const int quarter = static_cast<int>(ring.period) / 4;
  if (quarter < nside) return ring.cos_theta > 0 ? quarter : static_cast<int>(4 * nside - quarter);
  return static_cast<int>(nside + (ring.first - 2 * nside * (nside - 1)) / (4 * nside));
}

// From a face's southern corner, x runs north-east and y north-west.
struct FacePixel {
  int face, x, y;
};

// The ring of the face's southernmost pixel. That of (x, y) is x + y less.
int corner_ring(int nside, int face) { return (face / 4 + 2) * nside - 1; }

int position_in_ring(const FacePixel& pixel, const RingLayout& layout) {
  const int eighths = 2 * (pixel.face % 4) + (pixel.face / 4 == 1 ? 0 : 1);
  const int halves = (8 + eighths) * layout.quarter + pixel.x - pixel.y - (layout.shifted ? 1 : 0);
  return halves / 2 % (4 * layout.quarter);
}

std::int64_t spread_bits(int value) {
  std::int64_t spread = 0;
  for (int bit = 0; (value >> bit) != 0; ++bit) {
    spread |= std::int64_t{(value >> bit) & 1} << (2 * bit);
  }
  return spread;
}

std::int64_t ring_index_of(int nside, const FacePixel& pixel) {
  const RingLayout layout = ring_layout(nside, corner_ring(nside, pixel.face) - pixel.x - pixel.y);
  return layout.first + position_in_ring(pixel, layout);
}

// Calls visit(position in the ring, nested index). Across a face x rises as y falls, and both are
// counted in their interleaved form.
template <class Visit>
void visit_nested(const Ring& ring, Visit visit) {
  const int nside = ring.nested_nside;
  const int number = ring_number(nside, ring);
  const RingLayout layout = ring_layout(nside, number);
  for (int face = 0; face < kFaces; ++face) {
    const int sum = corner_ring(nside, face) - number;
    if (sum < 0 || sum > 2 * nside - 2) continue;
    const int last = std::min(sum, nside - 1);
    const std::int64_t origin = std::int64_t{face} * nside * nside;
    int position = position_in_ring({face, sum - last, last}, layout);
    std::int64_t x_bits = spread_bits(sum - last);
    std::int64_t y_bits = spread_bits(last);
    for (int x = sum - last; x <= last; ++x) {
      visit(position, origin + x_bits + 2 * y_bits);
      x_bits = (x_bits - kEvenBits) & kEvenBits;
      y_bits = (y_bits - 1) & kEvenBits;
      if (++position == 4 * layout.quarter) position = 0;
    }
  }
}

// Calls visit(position in the ring or the arc, place in a map) for each pixel that a map holds.
template <class Visit>
void visit_scattered(const Ring& ring, Visit visit) {
  if (ring.mask == nullptr) return visit_nested(ring, visit);
  const auto period = static_cast<int>(ring.period);
  const auto visit_if_kept = [&](int j, std::int64_t pixel) {
    if (const std::int64_t place = ring.mask->place_of(pixel); place >= 0) visit(j, place);
  };
  if (ring.nested_nside == 0) {
    for (int j = 0; j < ring.count; ++j) {
      const int position = ring.skipped + j;
      visit_if_kept(j, ring.first + (position < period ? position : position - period));
    }
    return;
  }
  visit_nested(ring, [&](int position, std::int64_t pixel) {
    const int j = position - ring.skipped + (position < ring.skipped ? period : 0);
    if (j < ring.count) visit_if_kept(j, pixel);
  });
}

// Each arc costs about an FFT of the whole ring, so only wide gaps are cut out.
void add_arcs(const Ring& whole, std::vector<Ring>& arcs) {
  const int period = whole.count;
  std::vector<char> is_kept(period);
  visit_scattered(whole, [&](int j, std::int64_t /*place*/) { is_kept[j] = 1; });
  std::vector<int> kept;
  for (int j = 0; j < period; ++j) {
    if (is_kept[j] != 0) kept.push_back(j);
  }
  if (kept.empty()) return;
  const auto steps = [&](int from, int to) { return (to - from + period - 1) % period + 1; };
  const auto before = [&](std::size_t i) { return kept[(i == 0 ? kept.size() : i) - 1]; };
  std::vector<std::size_t> starts;
  for (std::size_t i = 0; i < kept.size(); ++i) {
    const int gap = (i == 0 ? steps(before(0), kept[0]) : kept[i] - before(i)) - 1;
    if (gap > period / 8) starts.push_back(i);
  }
  if (starts.empty()) arcs.push_back(whole);
  for (std::size_t i = 0; i < starts.size(); ++i) {
    Ring& arc = arcs.emplace_back(whole);
    arc.skipped = kept[starts[i]];
    arc.count = steps(arc.skipped - 1, before(starts[(i + 1) % starts.size()]));
    arc.phi0 = whole.longitude(arc.skipped - (2 * arc.skipped > period ? period : 0));
    arc.is_further_arc = i > 0;
  }
}

FacePixel face_pixel_at(int nside, double theta, double phi) {
  const double z = std::cos(theta);
  const double turns = phi / (2 * pi);
  const double quarters = std::min(4 * (turns - std::floor(turns)), std::nextafter(4.0, 0.0));
  if (std::abs(z) <= 2.0 / 3) {
    const int up = static_cast<int>(nside * (0.5 + quarters + 0.75 * z));
    const int down = static_cast<int>(nside * (0.5 + quarters - 0.75 * z));
    const int up_face = up / nside;
    const int down_face = down / nside;
    const int row = 1 + down_face - up_face;
    return {4 * row + std::min(up_face, down_face) % 4, up % nside, nside - 1 - down % nside};
  }
  const int column = static_cast<int>(quarters);
  const double depth = nside * std::sqrt(6.0) * std::sin(0.5 * std::min(theta, pi - theta));
  const int east = std::min(nside - 1, static_cast<int>(depth * (quarters - column)));
  const int west = std::min(nside - 1, static_cast<int>(depth * (column + 1 - quarters)));
  if (z > 0) return {column, nside - 1 - west, nside - 1 - east};
  return {8 + column, east, west};
}

}  // namespace

void check(const Healpix& grid) {
  if (grid.nside < 1 || grid.nside > kMaxNside) {
    throw std::invalid_argument(
        fmt::format("nside is {}, but must lie in [1, {}]", grid.nside, kMaxNside));
  }
  if (grid.ordering == Ordering::nested &&
      !std::has_single_bit(static_cast<unsigned>(grid.nside))) {
    throw std::invalid_argument(
        fmt::format("nside is {}, but the nested ordering needs a power of two", grid.nside));
  }
  if (grid.mask && grid.mask->full_sky_count() != std::int64_t{kFaces} * grid.nside * grid.nside) {
    throw std::invalid_argument(fmt::format("the mask has {} pixels, which is not 12 x {}^2",
                                            grid.mask->full_sky_count(), grid.nside));
  }
}

std::vector<Card> header(const Healpix& grid) {
  std::vector<Card> cards{{"PIXTYPE", "HEALPIX"},
                          {"ORDERING", grid.ordering == Ordering::ring ? "RING" : "NESTED"},
                          {"NSIDE", std::int64_t{grid.nside}}};
  if (grid.mask) {
    cards.push_back({"OBS_NPIX", grid.mask->kept_count()});
  } else {
    cards.insert(cards.end(), {{"FIRSTPIX", std::int64_t{0}}, {"LASTPIX", pixel_count(grid) - 1}});
  }
  cards.push_back({"INDXSCHM", grid.mask ? "EXPLICIT" : "IMPLICIT"});
  cards.push_back({"OBJECT", grid.mask ? "PARTIAL" : "FULLSKY"});
  return cards;
}

std::vector<Ring> rings(const Healpix& grid) {
  const int nside = grid.nside;
  std::vector<Ring> all(4 * nside - 1);
  for (int from_pole = 1; from_pole <= 2 * nside; ++from_pole) {
    // 3 nside^2 (1 - |cos theta|), which is a whole number.
    const long double drop =
        from_pole < nside ? 1.0L * from_pole * from_pole : 1.0L * nside * (2 * from_pole - nside);
    const long double scale = 3.0L * nside * nside;
    const long double cosine = (scale - drop) / scale;
    const long double sine = std::sqrt(drop * (2 * scale - drop)) / scale;
    const long double theta = std::atan2(sine, cosine);
    for (const int number : {4 * nside - from_pole, from_pole}) {
      const bool is_south = number > 2 * nside;
      const RingLayout layout = ring_layout(nside, number);
      all[number - 1] = {
          .theta = static_cast<double>(is_south ? std::numbers::pi_v<long double> - theta : theta),
          .sin_theta = static_cast<double>(sine),
          .cos_theta = static_cast<double>(is_south ? -cosine : cosine),
          .phi0 = layout.shifted ? pi / (4 * layout.quarter) : 0.0,
          .count = 4 * layout.quarter,
          .period = 4.0 * layout.quarter,
          .pixel_area = pi / static_cast<double>(scale),
          .first = layout.first,
          .nested_nside = grid.ordering == Ordering::nested ? nside : 0};
    }
  }
  return all;
}

std::vector<Ring> arcs(const Healpix& grid) {
  std::vector<Ring> all;
  for (Ring& ring : rings(grid)) {
    ring.mask = grid.mask.get();
    add_arcs(ring, all);
  }
  return all;
}

std::int64_t pixel_at(const Healpix& grid, double theta, double phi) {
  const FacePixel pixel = face_pixel_at(grid.nside, theta, phi);
  const std::int64_t index = grid.ordering == Ordering::ring
                                 ? ring_index_of(grid.nside, pixel)
                                 : std::int64_t{pixel.face} * grid.nside * grid.nside +
                                       spread_bits(pixel.x) + 2 * spread_bits(pixel.y);
  return grid.mask ? grid.mask->place_of(index) : index;
}

void scattered_places(const Ring& ring, std::vector<std::int64_t>& places) {
  visit_scattered(ring, [&](int j, std::int64_t place) { places[j] = place; });
}

void store_scattered(const Ring& ring, const double* values, double* map, int stride) {
  visit_scattered(ring, [=](int j, std::int64_t place) { map[place * stride] = values[j]; });
}

void load_scattered(const Ring& ring, const double* map, double* values, int stride) {
  if (ring.mask != nullptr) std::fill_n(values, ring.count, 0.0);
  visit_scattered(ring, [=](int j, std::int64_t place) { values[j] = map[place * stride]; });
}

}  // namespace spinlens::healpix
