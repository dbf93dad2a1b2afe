#include "core/base/mappings.hpp"

#include <doctest/doctest.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <vector>

namespace spinlens::testing {
namespace {

bool is_mapped(void* memory) { return msync(memory, 1, MS_ASYNC) == 0; }

void unmap_all_that_wait() {
  give_back_mapping(take_mapping(kMostWaitingBytes + 1), kMostWaitingBytes + 1);
}

TEST_CASE("a mapping that was given back serves the next request of its size, and only one") {
  unmap_all_that_wait();
  void* first = take_mapping(kLeastMapping);
  give_back_mapping(first, kLeastMapping);
  CHECK(is_mapped(first));
  CHECK(take_mapping(kLeastMapping) == first);
  void* second = take_mapping(kLeastMapping);
  CHECK(second != first);
  give_back_mapping(first, kLeastMapping);
  give_back_mapping(second, kLeastMapping);
}

TEST_CASE("a request of another size first unmaps as many bytes, the smallest mappings first") {
  unmap_all_that_wait();
  constexpr std::size_t kLarge = 9 * kLeastMapping;
  auto* large = static_cast<char*>(take_mapping(kLarge));
  give_back_mapping(take_mapping(2 * kLeastMapping), 2 * kLeastMapping);
  give_back_mapping(large, kLarge);
  void* small = take_mapping(kLeastMapping);
  CHECK(is_mapped(large + kLarge / 2 - kLeastMapping / 2));
  void* medium = take_mapping(3 * kLeastMapping);
  CHECK_FALSE(is_mapped(large + kLarge / 2 - kLeastMapping / 2));
  give_back_mapping(small, kLeastMapping);
  give_back_mapping(medium, 3 * kLeastMapping);
}

TEST_CASE("only so many bytes wait, and the oldest go first") {
  unmap_all_that_wait();
  constexpr std::size_t kEach = kMostWaitingBytes / 4;
  std::vector<void*> mappings(6);
  for (void*& memory : mappings) memory = take_mapping(kEach);
  for (void* memory : mappings) give_back_mapping(memory, kEach);
  for (std::size_t i = 0; i < mappings.size(); ++i) CHECK(is_mapped(mappings[i]) == (i >= 2));
}

TEST_CASE("nothing waits under a limit on addresses") {
  rlimit before{};
  REQUIRE(getrlimit(RLIMIT_AS, &before) == 0);
  void* memory = take_mapping(kLeastMapping);
  const rlimit limited{rlim_t{1} << 60, before.rlim_max};
  REQUIRE(setrlimit(RLIMIT_AS, &limited) == 0);
  give_back_mapping(memory, kLeastMapping);
  CHECK_FALSE(is_mapped(memory));
  REQUIRE(setrlimit(RLIMIT_AS, &before) == 0);
}

}  // namespace
}  // namespace spinlens::testing
