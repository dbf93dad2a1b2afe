#pragma once

#include <cstddef>

namespace spinlens {

/// Address space that is held back, in small pieces, for allocations that must not fail.
class Headroom {
 public:
  /// Throws std::bad_alloc.
  explicit Headroom(int pieces);
  Headroom(const Headroom&) = delete;
  Headroom& operator=(const Headroom&) = delete;
  ~Headroom();

  void release_piece() noexcept;

 private:
  static constexpr std::size_t kPieceBytes = std::size_t{64} << 10;
  std::size_t bytes_;
  void* start_;
};

/// Starts this many threads with OpenMP's stacks, and ends them again. Throws std::runtime_error if
/// the system refuses one, where OpenMP itself would end the process.
void try_starting_threads(int count);

}  // namespace spinlens
