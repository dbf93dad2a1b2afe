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
  /// The bytes that it holds already, for open_copy.
  std::int64_t size = 0;
  std::exception_ptr failure;

  void rethrow_failure() const {
    if (failure) std::rethrow_exception(failure);
  }
};

/// Creates a file in the format of HDF5 1.10, the first whose metadata all have checksums.
/// `creation` is its list of properties. The destination must outlive it.
Handle create_file(Destination& destination, hid_t creation);
/// Opens the HDF5 file that has been copied into the destination, to change it. It takes the lock
/// itself.
Handle open_copy(Destination& destination);

}  // namespace spinlens::storage::hdf5
