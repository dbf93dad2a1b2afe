#include "core/base/mappings.hpp"

#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <mutex>
#include <new>
#include <span>
#include <utility>

namespace spinlens {
namespace {

struct Mapping {
  void* memory = nullptr;
  std::size_t bytes = 0;
};

// The mappings that wait, from the oldest on. It allocates nothing and needs no destructor, since
// buffers may outlive any static.
class WaitingMappings {
 public:
  // Without one of this size, it returns null and unmaps as many bytes, the smallest first.
  void* take(std::size_t bytes) {
    if (const auto same = std::ranges::find(all(), bytes, &Mapping::bytes); same != all().end()) {
      return remove(*same).memory;
    }
    for (std::size_t freed = 0; freed < bytes && count_ > 0;) {
      freed += unmap(*std::ranges::min_element(all(), {}, &Mapping::bytes));
    }
    return nullptr;
  }

  void add(Mapping mapping) {
    while (bytes_ + mapping.bytes > kMostWaitingBytes) unmap(mappings_.front());
    mappings_[count_++] = mapping;
    bytes_ += mapping.bytes;
  }

 private:
  std::span<Mapping> all() { return {mappings_.data(), count_}; }

  Mapping remove(Mapping& mapping) {
    std::rotate(&mapping, &mapping + 1, mappings_.data() + count_--);
    bytes_ -= mappings_[count_].bytes;
    return mappings_[count_];
  }

  std::size_t unmap(Mapping& waiting) {
    const Mapping mapping = remove(waiting);
    munmap(mapping.memory, mapping.bytes);
    return mapping.bytes;
  }

  std::array<Mapping, kMostWaitingBytes / kLeastMapping> mappings_{};
  std::size_t count_ = 0;
  std::size_t bytes_ = 0;
};

constinit WaitingMappings waiting_mappings;
constinit std::mutex mappings_mutex;
// A child must not begin with the lock held by a thread that it lacks.
[[maybe_unused]] const int kMappingsForkHandler =
    pthread_atfork([] { mappings_mutex.lock(); }, [] { mappings_mutex.unlock(); },
                   [] { mappings_mutex.unlock(); });

// Under a limit on addresses, a waiting mapping could make somebody else's allocation fail.
bool are_addresses_limited() {
  return std::ranges::any_of(std::array{RLIMIT_AS, RLIMIT_DATA}, [](auto resource) {
    rlimit limit{};
    return getrlimit(resource, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY;
  });
}

}  // namespace

void* take_mapping(std::size_t bytes) {
  if (const std::scoped_lock lock(mappings_mutex); void* memory = waiting_mappings.take(bytes)) {
    return memory;
  }
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  madvise(memory, bytes, MADV_HUGEPAGE);  // Only advice: a refusal costs speed alone.
#endif
  return memory;
}

void give_back_mapping(void* memory, std::size_t bytes) noexcept {
  if (bytes > kMostWaitingBytes || are_addresses_limited()) {
    munmap(memory, bytes);
    return;
  }
  const std::scoped_lock lock(mappings_mutex);
  waiting_mappings.add({memory, bytes});
}

}  // namespace spinlens
