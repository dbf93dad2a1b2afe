#pragma once

#include <exception>

#include "hdf5/library.hpp"
#include "storage/atomic_file.hpp"

namespace spinlens::storage::hdf5 {

/// Where a new HDF5 file's bytes go. HDF5 cannot close a file after a failed write, and is unsafe
/// to use from then on. So it never hears of one: the first failure is kept here, and later
/// writes are dropped.
struct Destination {
  AtomicFile& file;
  std::exception_ptr failure;

  void rethrow_failure() const {
    if (failure) std::rethrow_exception(failure);
  }
};

/// Creates a file in the format of HDF5 1.10, the first whose metadata all have checksums.
/// `creation` is its list of properties. The destination must outlive it.
Handle create_file(Destination& destination, hid_t creation);

}  // namespace spinlens::storage::hdf5
