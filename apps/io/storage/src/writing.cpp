// Which files a realization's products go into, and what becomes of the files that were there.

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <map>
#include <system_error>

#include <spinlens/core/buffer.hpp>

#include "fits/format.hpp"
#include "hdf5/writer.hpp"
#include "raw_file.hpp"
#include "storage/realization.hpp"

namespace spinlens::storage {
namespace {

namespace fs = std::filesystem;

// The largest magnitude, or a NaN if there is one. As integers, the comparisons vectorize.
template <class Real>
Real peak_of(std::span<const Real> reals) {
  using Bits = std::conditional_t<sizeof(Real) == 8, std::int64_t, std::int32_t>;
  Bits peak = 0;
  for (const Real real : reals) peak = std::max(peak, std::bit_cast<Bits>(std::abs(real)));
  return std::bit_cast<Real>(peak);
}

template <class Real>
void require_representable(const Location& location, const ProductLayout& layout,
                           std::span<const Real> reals) {
  using Single = std::numeric_limits<float>;
  const auto refuse = [&](const std::string& cause) {
    throw std::invalid_argument(
        fmt::format("{} was not written: {} {}", location.name(), layout.key().name(), cause));
  };
  const Real peak = peak_of(reals);
  if (!std::isfinite(peak)) {
    refuse("holds NaN or infinity. Check the units of the spectra and the given fields.");
  }
  if (layout.precision == Precision::float64) return;
  // Below this, values that matter beside the peak would be subnormal.
  if (peak > Single::max() || (peak > 0 && peak < Single::min() / Single::epsilon())) {
    refuse(fmt::format(
        "reaches {:.2g}, which is too {} for float32. Check the units of the spectra and the "
        "given fields, or set output.precision to float64.",
        peak, peak > 1 ? "large" : "small"));
  }
}

// The whole products are checked at once, and each part when it is made.
Reals checked_reals(const Location& location, const ProductLayout& layout, const Array& array) {
  std::visit([&](auto reals) { require_representable(location, layout, reals); }, reals_of(array));
  return reals_of(array);
}

NewArrays checked_arrays(const Location& location, const Record& record, const Contents& contents) {
  NewArrays arrays;
  for (const auto& [product, array] : *contents.whole) {
    const ProductLayout layout = layout_of(product, array, record);
    arrays.emplace(product, NewArray{layout, [reals = checked_reals(location, layout, array)] {
                                       return reals;
                                     }});
  }
  for (const Product product : contents.in_parts) {
    for (const Observation& observation : observations_of(product, record.observations)) {
      const ProductKey key(product, observation.name);
      const auto make = [&, key] {
        const Array& array = contents.make_part(key);
        return checked_reals(location, layout_of(key, array, record), array);
      };
      arrays.emplace(key, NewArray{make_layout(key, record), make});
    }
  }
  return arrays;
}

bool is_same_sky(const Stamp& stamp, const Record& record) {
  return stamp.index == record.index && stamp.digest == record.digest;
}

void require_same_sky(const fs::path& path, const Stamp& stamp, const Record& record) {
  if (is_same_sky(stamp, record)) return;
  throw_damaged(path, "has another index or config digest than the products to add");
}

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

/// Stands before every replacement or removal of a realization's file, and renames the file to
/// NAME.kept unless it is proven that nothing would be lost with it.
struct Rescue {
  FileFormat format;
  /// Without `overwrite`, only a file with this digest may go.
  std::string digest;
  bool overwrite = false;
  Execution execution;
  KeptFiles kept;

  bool is_expendable(const NamedFile& named, AtomicFile* successor) const {
    const auto status = fs::symlink_status(named.path);
    // Of a link, only the link will go.
    if (!fs::exists(status) || fs::is_symlink(status)) return true;
    if (!fs::is_regular_file(status)) return false;
    if (fs::is_empty(named.path)) return true;
    try {
      if (successor != nullptr && is_start_of(RawFile(named.path), *successor, execution)) {
        return true;
      }
      const auto file = open_stored(named.path, format);
      if (named.key && !file->layouts().contains(*named.key)) return false;
      if (!overwrite && file->stamp().digest != digest) return false;
      const Authorship authorship = file->authorship(execution);
      // Otherwise overwriting a campaign of an earlier release would keep all of it.
      return authorship == Authorship::ours ||
             (overwrite && authorship == Authorship::older_than_seals);
    } catch (const DamagedFile&) {
      return false;
    }
  }

  /// `successor` is the complete file that will take its name, if any will.
  void before_losing(const NamedFile& named, AtomicFile* successor = nullptr) {
    try {
      if (!is_expendable(named, successor)) kept.push_back(set_aside(named.path));
    } catch (const std::system_error& error) {
      // Another run may have taken the file away. It may have taken the successor instead.
      const bool has_gone = error.code() == std::errc::no_such_file_or_directory &&
                            (successor == nullptr || fs::exists(successor->temporary()));
      if (!has_gone) throw;
    }
  }
};

enum class Stored { keep, replace };

// Checks that writing the arrays into a copy of the file loses nothing, and carries no damage over.
void require_amendable(const hdf5::Reader& old, const NewArrays& arrays,
                       const Execution& execution) {
  old.verify_metadata();
  if (!old.can_be_amended()) {
    throw_damaged(old.path(), "has an edited config, or bytes past its end");
  }
  for (const auto& [key, layout] : old.layouts()) {
    if (!arrays.contains(key)) {
      old.verify_array(layout, Rejected::overwritten, execution);
    } else if (!old.is_sealed(layout, execution)) {
      throw_damaged(old.path(), key.name() + " may have been edited");
    }
  }
}

// Writes into an HDF5 file of the same sky, behind any link to it. Throws DamagedFile if that file
// cannot serve.
void update_hdf5(const fs::path& path, const Record& record, const NewArrays& offered,
                 Stored stored, const Execution& execution) {
  for (bool is_done = false; !is_done;) {
    const auto revision = file_version(path);
    const hdf5::Reader old(path);
    require_same_sky(path, old.stamp(), record);
    NewArrays arrays = offered;
    if (stored == Stored::keep) {
      for (const auto& entry : old.layouts()) arrays.erase(entry.first);
    }
    AtomicFile file(follow_link(path));
    if (old.authorship(execution) == Authorship::ours) {
      hdf5::write_file(file, record, arrays, stored == Stored::keep ? &old : nullptr, execution);
    } else {
      require_amendable(old, arrays, execution);
      hdf5::amend_copy(file, record, arrays, old, execution);
    }
    file.sync();
    // What a user or another run has written meanwhile must stay too.
    is_done = file_version(path) == revision;
    if (is_done) file.commit();
  }
}

void write_hdf5(const fs::path& path, const Record& record, const NewArrays& arrays,
                Rescue& rescue) {
  try {
    if (fs::exists(path) && is_same_sky(hdf5::Reader(path).stamp(), record)) {
      update_hdf5(path, record, arrays, Stored::replace, rescue.execution);
      return;
    }
  } catch (const DamagedFile&) {
    // A new file takes its place.
  }
  AtomicFile file(path);
  hdf5::write_file(file, record, arrays, nullptr, rescue.execution);
  file.sync();
  rescue.before_losing({path, std::nullopt}, &file);
  file.commit();
}

// False for a file that is damaged, or of another config.
bool is_sound(const Location& location, const NamedFile& named, const Record& record,
              const Execution& execution) {
  try {
    const auto file = open_named(location, named);
    if (!is_same_sky(file->stamp(), record)) return false;
    file->verify(execution);
    return true;
  } catch (const DamagedFile&) {
    return false;
  }
}

// All files are complete before any old one goes, and the stale ones go before any new one comes.
// So a full disk costs nothing that was there, and a kill never leaves two digests.
void write_fits(const Location& location, const Record& record, const NewArrays& arrays,
                const std::vector<NamedFile>& stale, Rescue& rescue) {
  std::map<ProductKey, AtomicFile> files;
  for (const auto& [key, array] : arrays) {
    // Parts may outnumber the files that a process can keep open.
    constexpr std::size_t kMostOpen = 32;
    if (files.size() >= kMostOpen) files.rbegin()->second.sync();
    AtomicFile& file = files.try_emplace(key, location.file(key)).first->second;
    fits::write_file(file, record, array, rescue.execution);
  }
  for (const NamedFile& named : stale) {
    const auto successor = files.find(named.key.value());
    rescue.before_losing(named, successor == files.end() ? nullptr : &successor->second);
    fs::remove(named.path);
  }
  for (auto& [key, file] : files) {
    // The name may be that of a user's coadd, or have been taken meanwhile.
    rescue.before_losing({location.file(key), key}, &file);
    file.commit();
  }
}

}  // namespace

KeptFiles write(const Location& location, const Record& record, const Contents& contents,
                const Execution& execution, bool overwrite) {
  NewArrays arrays = checked_arrays(location, record, contents);
  Rescue rescue{location.format(), record.digest, overwrite, execution};
  if (location.format() == FileFormat::hdf5) {
    write_hdf5(location.name(), record, arrays, rescue);
    return rescue.kept;
  }
  std::vector<NamedFile> stale;
  for (const NamedFile& named : existing_files(location)) {
    if (is_sound(location, named, record, execution)) {
      arrays.erase(named.key.value());
    } else {
      stale.push_back(named);
    }
  }
  write_fits(location, record, arrays, stale, rescue);
  return rescue.kept;
}

KeptFiles add(const Location& location, const Record& record, const Contents& contents,
              const Execution& execution) {
  NewArrays arrays = checked_arrays(location, record, contents);
  const std::vector<NamedFile> files = existing_files(location);
  if (files.empty()) throw_damaged(location.name(), "has gone");
  if (location.format() == FileFormat::hdf5) {
    update_hdf5(files.front().path, record, arrays, Stored::keep, execution);
    return {};
  }
  for (const NamedFile& named : files) {
    require_same_sky(named.path, open_named(location, named)->stamp(), record);
    arrays.erase(named.key.value());
  }
  Rescue rescue{location.format(), record.digest, false, execution};
  write_fits(location, record, arrays, {}, rescue);
  return rescue.kept;
}

KeptFiles remove(const Location& location, const Execution& execution) {
  Rescue rescue{location.format(), "", true, execution};
  for (const NamedFile& named : existing_files(location)) {
    rescue.before_losing(named);
    fs::remove(named.path);
  }
  return rescue.kept;
}

}  // namespace spinlens::storage
