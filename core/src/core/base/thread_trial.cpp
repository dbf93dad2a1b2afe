#include "core/base/thread_trial.hpp"

#include <fmt/format.h>
#include <pthread.h>
#include <sys/mman.h>

#include <cctype>
#include <mutex>
#include <new>
#include <sstream>
#include <stdexcept>
#include <string_view>
#include <system_error>
#include <vector>

#include <spinlens/core/machine.hpp>

namespace spinlens {
namespace {

// A number and a unit, which is KiB by default. 0 where the system's default holds.
std::size_t openmp_stack_bytes() {
  std::string setting = environment_text("OMP_STACKSIZE");
  if (setting.empty()) setting = environment_text("GOMP_STACKSIZE");
  std::size_t number = 0;
  char unit = 'k';
  std::istringstream(setting) >> number >> unit;
  const std::size_t power = std::string_view("bkmg").find(static_cast<char>(std::tolower(unit)));
  return power == std::string_view::npos ? 0 : number << (10 * power);
}

void* wait_at_gate(void* gate) {
  const std::scoped_lock passed(*static_cast<std::mutex*>(gate));
  return nullptr;
}

}  // namespace

Headroom::Headroom(int pieces)
    : bytes_(pieces * kPieceBytes),
      start_(mmap(nullptr, bytes_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) {
  if (start_ == MAP_FAILED) throw std::bad_alloc();
}

Headroom::~Headroom() {
  if (bytes_ > 0) munmap(start_, bytes_);
}

void Headroom::release_piece() noexcept {
  if (bytes_ == 0) return;
  bytes_ -= kPieceBytes;
  munmap(static_cast<char*>(start_) + bytes_, kPieceBytes);
}

void try_starting_threads(int count) {
  const Headroom for_openmps_records(32);
  std::vector<pthread_t> threads;
  threads.reserve(count);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  if (const std::size_t bytes = openmp_stack_bytes()) pthread_attr_setstacksize(&attributes, bytes);

  int error = 0;
  std::mutex gate;
  {
    const std::scoped_lock closed(gate);
    for (pthread_t thread{}; error == 0 && std::ssize(threads) < count;) {
      error = pthread_create(&thread, &attributes, wait_at_gate, &gate);
      if (error == 0) threads.push_back(thread);
    }
  }
  for (const pthread_t thread : threads) pthread_join(thread, nullptr);

  pthread_attr_destroy(&attributes);
  if (error == 0) return;
  throw std::runtime_error(
      fmt::format("only {} of {} further threads could be started ({}). Each needs address space "
                  "for its stack. "
                  "Ask for fewer threads, or raise 'ulimit -v' or 'ulimit -u'",
                  threads.size(), count, std::generic_category().message(error)));
}

}  // namespace spinlens
