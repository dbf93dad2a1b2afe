// Counts the bytes of every allocation, which unlike the resident memory are the same in each run.

#include <doctest/doctest.h>
#include <malloc.h>

#include <algorithm>
#include <cstdlib>
#include <new>
#include <string>

#include "campaign/run.hpp"
#include "config/load.hpp"
#include "support/scratch.hpp"

namespace {

// With one thread, a run is planned on its caller's.
thread_local std::int64_t held_bytes = 0, peak_bytes = 0;

// As glibc lays blocks out. A sanitizer's allocator gives only the size that was asked for.
std::int64_t bytes_of_block(void* block) {
  const auto with_header =
      static_cast<std::int64_t>(malloc_usable_size(block) + sizeof(std::size_t));
  return std::max<std::int64_t>((with_header + 15) / 16 * 16, 32);
}

struct Planned {
  double estimate = 0, peak = 0;
};

void run_in(const std::filesystem::path& directory, const std::string& keys,
            const std::function<void(const std::string&)>& note) {
  using namespace spinlens;
  const config::ConfigText text{
      .yaml = "{lmax: 4, lmax_buffer: 0, lensing: {method: none}, " + keys + "}",
      .directory = directory};
  campaign::run(config::load_text(text).runs, {}, *campaign::join_ranks("", true), {.threads = 1},
                {note, [](const std::string&) {}, [](const campaign::Progress&) {}});
}

// Stops the run once it has given its estimate, before any realization.
Planned plan_in(const std::filesystem::path& directory, const std::string& keys) {
  Planned planned;
  const auto stop_at_estimate = [&](const std::string& note) {
    const std::string start = "estimated memory: ";
    if (!note.starts_with(start)) return;
    planned.estimate = 1e6 * std::stod(note.substr(start.size()));
    throw spinlens::Cancelled();
  };
  peak_bytes = held_bytes = 0;
  CHECK_THROWS_AS(run_in(directory, keys, stop_at_estimate), spinlens::Cancelled);
  planned.peak = static_cast<double>(peak_bytes);
  return planned;
}

}  // namespace

[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  void* block = std::malloc(std::max<std::size_t>(size, 1));
  if (block != nullptr) peak_bytes = std::max(peak_bytes, held_bytes += bytes_of_block(block));
  return block;
}

void* operator new(std::size_t size) {
  if (void* block = operator new(size, std::nothrow)) return block;
  throw std::bad_alloc();
}

[[gnu::noinline]] void operator delete(void* block) noexcept {
  if (block != nullptr) held_bytes -= bytes_of_block(block);
  std::free(block);
}

[[gnu::noinline]] void operator delete(void* block, std::size_t /*size*/) noexcept {
  operator delete(block);
}

TEST_CASE("the estimate of memory covers many input files") {
  const Scratch scratch;
  run_in(scratch.path, "output: {directory: given, format: fits, products: [phi_alm]}",
         [](const std::string&) {});
  for (int index = 0; index < 12000; ++index) {
    std::filesystem::create_symlink("sim_00000_phi_alm.fits",
                                    scratch.path / "given" / (std::to_string(index) + ".fits"));
  }
  // With splits a run keeps no second buffers, whose number depends on the free memory.
  const auto plan = [&](const std::string& count) {
    return plan_in(scratch.path,
                   "input: {phi_alm: 'given/{index}.fits'}, campaign: {count: " + count +
                       "}, instrument: {noise_uk_arcmin: 1, splits: 2}, "
                       "output: {products: [phi_alm, noise_map], directory: of" +
                       count + "}");
  };
  // So many that they outweigh what planning takes for a moment.
  const Planned few = plan("8000");
  const Planned many = plan("12000");
  CHECK((many.peak - few.peak) / (many.estimate - few.estimate) ==
        doctest::Approx(1).epsilon(0.15).scale(0));
}
