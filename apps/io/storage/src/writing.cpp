// Which files a realization's products go into, and what becomes of the files that were there.

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <list>
#include <tuple>

#include "fits/reader.hpp"
#include "fits/writer.hpp"
#include "hdf5/additions.hpp"
#include "hdf5/writer.hpp"
#include "named_files.hpp"
#include "storage/realization.hpp"

namespace spinlens::storage {
namespace {

namespace fs = std::filesystem;

void require_representable(const Location& location, const ProductLayout& layout,
                           std::span<const double> reals) {
  using Single = std::numeric_limits<float>;
  const auto refuse = [&](const std::string& cause) {
    throw std::invalid_argument(
        fmt::format("{} was not written: {} {}", location.name(), layout.key().name(), cause));
  };
  if (holds_rejected(std::as_bytes(reals), {}, Rejected::not_finite)) {
    refuse("holds NaN or infinity. Check the units of the spectra and the given fields.");
  }
  if (layout.precision == Precision::float64) return;
  double peak = 0;
  for (const double real : reals) peak = std::max(peak, std::abs(real));
  // Below this, values that matter beside the peak would be subnormal.
  if (peak > Single::max() || (peak > 0 && peak < Single::min() / Single::epsilon())) {
    refuse(fmt::format(
        "reaches {:.2g}, which is too {} for float32. Check the units of the spectra and the "
        "given fields, or set output.precision to float64.",
        peak, peak > 1 ? "large" : "small"));
  }
}

// The whole products are checked at once, and each part when it is made.
NewArrays checked_arrays(const Location& location, const Record& record, const Contents& contents) {
  NewArrays arrays;
  for (const auto& [product, array] : *contents.whole) {
    const ProductLayout layout = layout_of(product, array, record);
    require_representable(location, layout, reals_of(array));
    arrays.emplace(product, NewArray{layout, [reals = reals_of(array)] { return reals; }});
  }
  for (const Product product : contents.in_parts) {
    for (const Observation& observation : record.observations) {
      const ProductKey key(product, observation.name);
      const auto make = [&, key] {
        const Array& array = contents.make_part(key);
        require_representable(location, layout_of(key, array, record), reals_of(array));
        return reals_of(array);
      };
      arrays.emplace(key, NewArray{make_layout(key, record), make});
    }
  }
  return arrays;
}

void require_same_sky(const fs::path& path, const Stamp& stamp, const Record& record) {
  if (stamp.index != record.index || stamp.digest != record.digest) {
    throw_damaged(path, "has another index or config digest than the products to add");
  }
}

// Renames a file that is about to be replaced or removed, if it holds anything of a user's. Where
// the path is a link, only the link will go.
void rescue_additions(const fs::path& path, FileFormat format, KeptFiles& kept) {
  if (!fs::is_regular_file(fs::symlink_status(path))) return;
  if (!(format == FileFormat::hdf5 ? hdf5::holds_additions(path) : fits::holds_additions(path))) {
    return;
  }
  kept.push_back(set_aside(path));
}

// Changes whenever the file is written to or replaced.
auto revision_of(const fs::path& path) {
  struct stat status {};
  stat(path.c_str(), &status);
  std::error_code absent;
  return std::tuple(status.st_ino, status.st_size, fs::last_write_time(path, absent));
}

enum class Stored { keep, replace };

// Writes into an HDF5 file of the same sky, behind any link to it. Throws DamagedFile if that file
// cannot serve.
void update_hdf5(const fs::path& path, const Record& record, const NewArrays& arrays, Stored stored,
                 const Execution& execution) {
  for (bool is_done = false; !is_done;) {
    const auto revision = revision_of(path);
    const hdf5::Reader old(path);
    require_same_sky(path, old.stamp(), record);
    AtomicFile file(follow_link(path));
    if (!hdf5::holds_additions(path)) {
      const hdf5::Reader* kept = stored == Stored::keep ? &old : nullptr;
      hdf5::write_file(file, record, arrays, kept, execution);
    } else {
      old.verify_metadata();
      for (const auto& [key, layout] : old.layouts()) {
        if (!arrays.contains(key)) old.verify_array(layout, Rejected::overwritten, execution);
      }
      hdf5::amend_copy(file, record, arrays, old, execution);
    }
    file.sync();
    // What a user or another run has written meanwhile must stay too.
    is_done = revision_of(path) == revision;
    if (is_done) file.commit();
  }
}

KeptFiles write_hdf5(const fs::path& path, const Record& record, const NewArrays& arrays,
                     const Execution& execution) {
  KeptFiles kept;
  try {
    if (fs::exists(path)) {
      update_hdf5(path, record, arrays, Stored::replace, execution);
      return kept;
    }
  } catch (const DamagedFile&) {
    // A new file takes its place.
  }
  AtomicFile file(path);
  hdf5::write_file(file, record, arrays, nullptr, execution);
  file.sync();
  rescue_additions(path, FileFormat::hdf5, kept);
  file.commit();
  return kept;
}

// What becomes of the FITS files that are there. Sound ones of other products simply stay.
struct FitsChanges {
  // Damaged, or of another config.
  std::vector<fs::path> stale;
  // Sound ones that writing again would cost a link or a user's additions.
  std::set<ProductKey> spared;
};

FitsChanges judge_fits(const Location& location, const Record& record, const Execution& execution) {
  FitsChanges changes;
  for (const NamedFile& named : existing_files(location)) {
    try {
      const auto file = open_named(location, named);
      require_same_sky(named.path, file->stamp(), record);
      file->verify(execution);
      if (fs::is_symlink(named.path) || fits::holds_additions(named.path)) {
        changes.spared.insert(file->layouts().begin()->first);
      }
    } catch (const DamagedFile&) {
      changes.stale.push_back(named.path);
    }
  }
  return changes;
}

// All files are complete before any old one goes, and the stale ones go before any new one comes.
// So a full disk costs nothing that was there, and a kill never leaves two digests.
KeptFiles write_fits(const Location& location, const Record& record, const NewArrays& arrays,
                     const FitsChanges& changes, const Execution& execution) {
  std::list<AtomicFile> files;
  for (const auto& [key, array] : arrays) {
    if (changes.spared.contains(key)) continue;
    // Parts may outnumber the files that a process can keep open.
    constexpr std::size_t kMostOpen = 32;
    if (files.size() >= kMostOpen) files.back().sync();
    fits::write_file(files.emplace_back(location.file(key)), record, array, execution);
  }
  KeptFiles kept;
  for (const fs::path& path : changes.stale) {
    rescue_additions(path, FileFormat::fits, kept);
    fs::remove(path);
  }
  for (AtomicFile& file : files) file.commit();
  return kept;
}

}  // namespace

KeptFiles write(const Location& location, const Record& record, const Contents& contents,
                const Execution& execution) {
  const NewArrays arrays = checked_arrays(location, record, contents);
  if (location.format() == FileFormat::hdf5) {
    return write_hdf5(location.name(), record, arrays, execution);
  }
  return write_fits(location, record, arrays, judge_fits(location, record, execution), execution);
}

void add(const Location& location, const Record& record, const Contents& contents,
         const Execution& execution) {
  const NewArrays arrays = checked_arrays(location, record, contents);
  const std::vector<NamedFile> files = existing_files(location);
  if (files.empty()) throw_damaged(location.name(), "has gone");
  if (location.format() == FileFormat::hdf5) {
    update_hdf5(files.front().path, record, arrays, Stored::keep, execution);
    return;
  }
  FitsChanges changes;
  for (const NamedFile& named : files) {
    const auto file = open_named(location, named);
    require_same_sky(named.path, file->stamp(), record);
    changes.spared.insert(file->layouts().begin()->first);
  }
  write_fits(location, record, arrays, changes, execution);
}

KeptFiles remove(const Location& location) {
  KeptFiles kept;
  for (const NamedFile& named : existing_files(location)) {
    rescue_additions(named.path, location.format(), kept);
    fs::remove(named.path);
  }
  return kept;
}

}  // namespace spinlens::storage
