#include "core/base/pages.hpp"

#include <doctest/doctest.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <numeric>
#include <vector>

namespace spinlens::testing {
namespace {

TEST_CASE("touching memory brings in its pages and changes none of its bytes") {
  constexpr std::size_t kBytes = std::size_t{9} << 20;
  void* memory = mmap(nullptr, kBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  const std::span bytes(static_cast<unsigned char*>(memory), kBytes);
  std::fill_n(bytes.begin(), 10'000, 7);
  touch_pages(std::as_writable_bytes(bytes.subspan(3)), {.threads = 2});

  std::vector<unsigned char> resident(kBytes / sysconf(_SC_PAGESIZE));
  REQUIRE(mincore(memory, kBytes, resident.data()) == 0);
  CHECK(std::ranges::all_of(resident, [](unsigned char flags) { return (flags & 1) != 0; }));
  CHECK(std::accumulate(bytes.begin(), bytes.end(), 0) == 70'000);
  munmap(memory, kBytes);
}

}  // namespace
}  // namespace spinlens::testing
