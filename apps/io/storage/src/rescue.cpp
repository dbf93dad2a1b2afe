#include "rescue.hpp"

#include <algorithm>
#include <system_error>

#include <spinlens/core/buffer.hpp>

#include "raw_file.hpp"

namespace spinlens::storage {
namespace {

// True of a truncated file of ours, which no longer opens.
bool is_start_of(const RawFile& old, AtomicFile& successor, const Execution& execution) {
  successor.sync();
  const RawFile whole(successor.temporary());
  if (old.size() > whole.size()) return false;
  constexpr std::int64_t kStep = std::int64_t{1} << 18;
  Buffer<std::byte> buffer(2 * kStep);
  for (std::int64_t at = 0; at < old.size(); at += kStep) {
    throw_if_cancelled(execution);
    const auto size = static_cast<std::size_t>(std::min(kStep, old.size() - at));
    const std::span theirs(buffer.data(), size), ours(&buffer[kStep], size);
    old.read_at(at, theirs);
    whole.read_at(at, ours);
    if (!std::ranges::equal(theirs, ours)) return false;
  }
  return true;
}

bool is_expendable(const Rescue& rescue, const NamedFile& named, AtomicFile* successor) {
  const auto status = std::filesystem::symlink_status(named.path);
  // Of a link, only the link will go.
  if (!std::filesystem::exists(status) || std::filesystem::is_symlink(status)) return true;
  if (!std::filesystem::is_regular_file(status)) return false;
  if (std::filesystem::is_empty(named.path)) return true;
  try {
    if (successor != nullptr && is_start_of(RawFile(named.path), *successor, rescue.execution)) {
      return true;
    }
    const auto file = open_stored(named.path, rescue.format);
    if (named.key && !file->layouts().contains(*named.key)) return false;
    if (!rescue.overwrite && file->stamp().digest != rescue.digest) return false;
    const Authorship authorship = file->authorship(rescue.execution);
    // Otherwise overwriting a campaign of an earlier release would keep all of it.
    return authorship == Authorship::ours ||
           (rescue.overwrite && authorship == Authorship::older_than_seals);
  } catch (const DamagedFile&) {
    return false;
  }
}

}  // namespace

void Rescue::before_losing(const NamedFile& named, AtomicFile* successor) {
  try {
    if (!is_expendable(*this, named, successor)) kept.push_back(set_aside(named.path));
  } catch (const std::system_error& error) {
    // Another run may have taken the file away. It may have taken the successor instead.
    const bool has_gone = error.code() == std::errc::no_such_file_or_directory &&
                          (successor == nullptr || std::filesystem::exists(successor->temporary()));
    if (!has_gone) throw;
  }
}

}  // namespace spinlens::storage
