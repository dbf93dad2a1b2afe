#pragma once

#include <exception>

#include "hdf5/library.hpp"
#include "storage/atomic_file.hpp"

namespace spinlens::storage::hdf5 {

/// Where an HDF5 file's bytes go. HDF5 cannot close a file after a failed write, and is unsafe
/// to use from then on. So it never hears of one: the first failure is kept here, and later
/// writes are dropped.
struct Destination {
  AtomicFile& file;
  /// The bytes that it holds already.
  std::int64_t size = 0;
  std::exception_ptr failure;

  void rethrow_failure() const {
    if (failure) std::rethrow_exception(failure);
  }
};

/// The properties that give a file this destination, which must outlive it, and the format of
/// HDF5 1.10, the first whose metadata all have checksums.
Handle access_to(Destination& destination);
/// The driver ignores the file's name, but HDF5 wants one that exists.
inline constexpr const char* kAnyName = "/";

}  // namespace spinlens::storage::hdf5
