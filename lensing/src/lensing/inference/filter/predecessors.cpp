// A k-d tree, each of whose nodes knows the earliest point below it. So a search passes over the
// nodes that hold only successors.

#include "lensing/inference/filter/predecessors.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <vector>

#include <spinlens/core/parallel.hpp>
#include <spinlens/core/view.hpp>

namespace spinlens {
namespace {

using Position = std::array<float, 3>;

struct Point {
  Position at;
  std::uint32_t number, rank;
};

// Each step can be undone, so no two numbers get the same rank.
std::uint32_t scrambled(std::uint32_t x) {
  for (const std::uint32_t odd : {0x9e3779b1U, 0x85ebca6bU, 0xc2b2ae35U}) x = (x ^ x >> 16) * odd;
  return x ^ x >> 16;
}

class Tree {
 public:
  Tree(std::span<const Spinor> directions, const Execution& execution)
      : points_(directions.size()),
        leaves_(std::bit_ceil(directions.size() / kLeafPoints + 1)),
        nodes_(2 * leaves_) {
    for (std::uint32_t i = 0; i < points_.size(); ++i) {
      const auto [x, y, z] = directions[i].vector();
      points_[i] = {{float(x), float(y), float(z)}, i, scrambled(i)};
    }
    nodes_[1] = {.first = 0, .end = static_cast<std::uint32_t>(points_.size())};
    for (std::size_t level = 1; level <= leaves_; level *= 2) {
      const std::size_t at_once = std::max<std::size_t>(level / 256, 1);
      parallel_for(static_cast<std::int64_t>(level / at_once), execution,
                   [&](std::int64_t task, int) {
                     for (std::size_t i = 0; i < at_once; ++i) split(level + task * at_once + i);
                   });
    }
  }

  [[nodiscard]] std::size_t leaves() const { return leaves_; }

  void search_leaf(std::size_t leaf, View2<std::uint32_t> found) const {
    const Node& own = nodes_[leaves_ + leaf];
    for (std::uint32_t i = own.first; i < own.end; ++i) {
      Search search{points_[i], static_cast<int>(found.columns()) - 1};
      search.numbers.fill(points_[i].number);
      search.squares.fill(std::numeric_limits<float>::infinity());
      // From its own leaf outward, which finds near points first.
      visit(leaves_ + leaf, search);
      for (std::size_t node = leaves_ + leaf; node > 1 && !is_within(node, search); node /= 2) {
        visit(node ^ 1, search);
      }
      std::copy_n(search.numbers.begin(), found.columns(), found[points_[i].number].begin());
    }
  }

 private:
  static constexpr std::size_t kLeafPoints = 32;
  static constexpr float kEndless = 4;

  struct Node {
    std::uint32_t first, end, earliest;
    // Its points' box, and the cell that no other node's points lie in.
    Position low, high;
    Position cell_low{-kEndless, -kEndless, -kEndless}, cell_high{kEndless, kEndless, kEndless};
  };
  struct Search {
    Point from;
    int last;
    // By rising distance.
    std::array<std::uint32_t, kMostNeighbours> numbers;
    std::array<float, kMostNeighbours> squares;
  };

  void split(std::size_t index) {
    Node& node = nodes_[index];
    const auto own = std::span(points_).subspan(node.first, node.end - node.first);
    node.earliest = ~0U;
    node.low.fill(kEndless);
    node.high.fill(-kEndless);
    for (const Point& point : own) {
      node.earliest = std::min(node.earliest, point.rank);
      for (int k = 0; k < 3; ++k) {
        node.low[k] = std::min(node.low[k], point.at[k]);
        node.high[k] = std::max(node.high[k], point.at[k]);
      }
    }
    if (index >= leaves_) {
      std::ranges::sort(own, {}, &Point::rank);
      return;
    }
    int axis = 0;
    for (int k = 1; k < 3; ++k) {
      if (node.high[k] - node.low[k] > node.high[axis] - node.low[axis]) axis = k;
    }
    const auto middle = own.begin() + std::ssize(own) / 2;
    std::ranges::nth_element(own, middle, {},
                             [axis](const Point& point) { return point.at[axis]; });
    Node& left = nodes_[2 * index] = node;
    Node& right = nodes_[2 * index + 1] = node;
    left.end = right.first = node.first + own.size() / 2;
    left.cell_high[axis] = right.cell_low[axis] = middle->at[axis];
  }

  [[nodiscard]] bool is_within(std::size_t index, const Search& search) const {
    float room = kEndless;
    for (int k = 0; k < 3; ++k) {
      room = std::min({room, search.from.at[k] - nodes_[index].cell_low[k],
                       nodes_[index].cell_high[k] - search.from.at[k]});
    }
    return room * room >= search.squares[search.last];
  }

  [[nodiscard]] float square_to(std::size_t index, const Position& at) const {
    float square = 0;
    for (int k = 0; k < 3; ++k) {
      const float gap =
          std::max({nodes_[index].low[k] - at[k], at[k] - nodes_[index].high[k], 0.0F});
      square += gap * gap;
    }
    return square;
  }

  void visit(std::size_t index, Search& search) const {
    const Node& node = nodes_[index];
    const Position& at = search.from.at;
    if (node.earliest >= search.from.rank || square_to(index, at) >= search.squares[search.last])
      return;
    if (index < leaves_) {
      const std::size_t nearer =
          2 * index + (square_to(2 * index + 1, at) < square_to(2 * index, at) ? 1 : 0);
      visit(nearer, search);
      return visit(nearer ^ 1, search);
    }
    for (std::uint32_t i = node.first; i < node.end && points_[i].rank < search.from.rank; ++i) {
      const Position& other = points_[i].at;
      const float x = other[0] - at[0], y = other[1] - at[1], z = other[2] - at[2];
      const float square = x * x + y * y + z * z;
      if (square >= search.squares[search.last]) continue;
      int place = search.last;
      for (; place > 0 && search.squares[place - 1] > square; --place) {
        search.squares[place] = search.squares[place - 1];
        search.numbers[place] = search.numbers[place - 1];
      }
      search.squares[place] = square;
      search.numbers[place] = points_[i].number;
    }
  }

  Buffer<Point> points_;
  std::size_t leaves_;
  std::vector<Node> nodes_;
};

}  // namespace

Buffer<std::uint32_t> nearest_predecessors(std::span<const Spinor> directions, int count,
                                           const Execution& execution) {
  const Tree tree(directions, stage(execution, 0, 0));
  Buffer<std::uint32_t> found(directions.size() * count);
  const View2<std::uint32_t> rows(found, std::ssize(directions));
  const std::size_t at_once = std::min<std::size_t>(tree.leaves(), 64);
  parallel_for(static_cast<std::int64_t>(tree.leaves() / at_once), execution,
               [&](std::int64_t task, int) {
                 for (std::size_t i = 0; i < at_once; ++i)
                   tree.search_leaf(task * at_once + i, rows);
               });
  return found;
}

}  // namespace spinlens
