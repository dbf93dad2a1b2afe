#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <map>
#include <random>
#include <set>
#include <span>
#include <sstream>
#include <system_error>
#include <thread>

#include "campaign/manifest.hpp"
#include "record/directory.hpp"
#include "storage/atomic_file.hpp"
#include "storage/realization.hpp"

namespace spinlens::campaign {
namespace {

using std::chrono::milliseconds;
using std::chrono::steady_clock;

/// The temporary files of those who are about to write the manifest.
std::vector<std::string> pending_writes(const std::filesystem::path& directory) {
  const std::string prefix = fmt::format(".{}.", kManifestName);
  std::vector<std::string> names = list_names(directory);
  std::erase_if(names, [&](const std::string& name) {
    return !name.starts_with(prefix) || !storage::temporary_owner(name);
  });
  return names;
}

std::set<std::string> lines_of(std::string text) {
  std::erase(text, '\r');
  std::istringstream stream(text);
  std::set<std::string> lines{""};
  for (std::string line; std::getline(stream, line);) lines.insert(line);
  return lines;
}

/// Copies the manifest aside if it has a line that writing it again would lose.
std::optional<std::filesystem::path> keep_if_edited(const std::filesystem::path& path) {
  std::ostringstream stream;
  stream << std::ifstream(path, std::ios::binary).rdbuf();
  const std::string text = std::move(stream).str();
  if (text.empty() ||
      std::ranges::includes(lines_of(format_manifest(parse_manifest(text))), lines_of(text))) {
    return std::nullopt;
  }
  return storage::copy_aside(path, text);
}

/// False if another writer has removed the temporary file.
bool commit_write(storage::AtomicFile& file, const std::string& text) {
  try {
    file.write_at(0, std::as_bytes(std::span(text)));
    file.commit();
    return true;
  } catch (const std::system_error& error) {
    if (is_vanished(error)) return false;
    throw;
  }
}

void back_off(milliseconds longest, const Execution& execution) {
  std::random_device chance;
  const auto end = steady_clock::now() + milliseconds(chance() % (longest.count() + 1));
  do {
    storage::throw_if_cancelled(execution);
    std::this_thread::sleep_until(std::min(end, steady_clock::now() + milliseconds(50)));
  } while (steady_clock::now() < end);
}

}  // namespace

Manifest update_manifest(const std::filesystem::path& directory,
                         const std::function<Manifest(const std::optional<Manifest>&)>& change,
                         const Execution& execution, milliseconds patience,
                         const std::function<void(const std::filesystem::path&)>& on_kept) {
  std::map<std::string, steady_clock::time_point> first_seen;
  for (milliseconds wait(4);; wait = std::min(2 * wait, patience)) {
    if (const auto current = read_manifest(directory)) {
      if (format_manifest(change(current)) == format_manifest(*current)) return *current;
    }
    {
      storage::AtomicFile file(directory / kManifestName);
      if (pending_writes(directory).size() <= 1) {
        Manifest changed = change(read_manifest(directory));
        const auto kept = keep_if_edited(directory / kManifestName);
        if (kept && on_kept) on_kept(*kept);
        if (commit_write(file, format_manifest(changed))) return changed;
      }
    }
    for (const std::string& rival : pending_writes(directory)) {
      const auto since = first_seen.try_emplace(rival, steady_clock::now()).first->second;
      if (owner_has_ended(rival) || steady_clock::now() - since > patience) {
        std::filesystem::remove(directory / rival);
      }
    }
    back_off(wait, execution);
  }
}

}  // namespace spinlens::campaign
