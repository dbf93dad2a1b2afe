#include "storage/atomic_file.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <fstream>
#include <random>
#include <set>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

#include "samples.hpp"

namespace spinlens::storage::samples {
namespace {

TEST_CASE("long runs, overwrites, reads and cuts leave a file as they leave an array") {
  constexpr std::int64_t kRun = GatheredWrites::kRun;
  const Scratch scratch;
  AtomicFile file(scratch.path / "file");
  std::vector<std::byte> expected;
  std::mt19937 generator(1);
  const auto write = [&](std::int64_t offset, std::int64_t count) {
    expected.resize(std::max<std::int64_t>(std::ssize(expected), offset + count));
    const auto bytes = std::span(expected).subspan(offset, count);
    std::ranges::generate(bytes, [&] { return static_cast<std::byte>(generator()); });
    file.write_at(offset, bytes);
  };
  const auto append = [&](std::int64_t count) { write(std::ssize(expected), count); };

  for (int chunk = 0; chunk < 20; ++chunk) append(524292);
  write(std::ssize(expected) - 1000, 10);  // Among those that wait
  write(kRun + 12345, kRun + 100000);      // Over those that have gone
  write(3 * kRun, kRun);                   // After a gap, and exactly one run
  append(7);
  append(200000);
  std::vector<std::byte> last(300000);
  file.read_at(std::ssize(expected) - std::ssize(last), last);
  CHECK(std::equal(last.rbegin(), last.rend(), expected.rbegin()));
  append(200000);
  expected.resize(expected.size() - 100000);
  file.resize(std::ssize(expected));
  append(70000);
  file.commit();

  REQUIRE(std::filesystem::file_size(scratch.path / "file") == expected.size());
  std::vector<std::byte> stored(expected.size());
  std::ifstream(scratch.path / "file", std::ios::binary)
      .read(reinterpret_cast<char*>(stored.data()), std::ssize(stored));
  CHECK(std::ranges::equal(stored, expected));
}

TEST_CASE("no file that was set aside is replaced, even among threads that race") {
  const Scratch scratch;
  const std::filesystem::path path = scratch.path / "file";
  std::array<std::vector<std::filesystem::path>, 4> names;
  {
    std::vector<std::jthread> threads;
    threads.reserve(names.size());
    for (auto& own : names) {
      threads.emplace_back([&] {
        while (own.size() < 50) {
          std::ofstream(path, std::ios::app) << 'x';
          try {
            own.push_back(set_aside(path));
          } catch (const std::system_error&) {
            continue;  // Another thread has taken the file.
          }
        }
      });
    }
  }
  std::set<std::filesystem::path> distinct;
  for (const auto& own : names) distinct.insert(own.begin(), own.end());
  CHECK(distinct.size() == 200);
  CHECK(contents_of(scratch.path).size() == 200);
}

TEST_CASE("setting aside takes the first free name, and leaves none behind if it fails") {
  const Scratch scratch;
  const std::filesystem::path path = scratch.path / "file";
  std::filesystem::create_symlink("nowhere", scratch.path / "file.kept");
  CHECK_THROWS_AS(set_aside(path), std::system_error);
  write_atomically(path, "mine");
  CHECK(set_aside(path) == scratch.path / "file.kept2");
  CHECK(bytes_of(scratch.path / "file.kept2") == "mine");
}

}  // namespace
}  // namespace spinlens::storage::samples
