#pragma once

#include <string>

#include "named_files.hpp"
#include "storage/atomic_file.hpp"
#include "storage/realization.hpp"

namespace spinlens::storage {

/// Stands before every replacement or removal of a realization's file, and renames the file to
/// NAME.kept unless it is proven that nothing would be lost with it.
struct Rescue {
  FileFormat format;
  /// Without `overwrite`, only a file with this digest may go.
  std::string digest;
  bool overwrite = false;
  Execution execution;
  KeptFiles kept;

  /// `successor` is the complete file that will take its name, if any will.
  void before_losing(const NamedFile& named, AtomicFile* successor = nullptr);
};

}  // namespace spinlens::storage
