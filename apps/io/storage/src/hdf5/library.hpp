#pragma once

#include <hdf5.h>

#include <mutex>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "storage/product_layout.hpp"

namespace spinlens::storage::hdf5 {

/// Hold one around every use of HDF5, whose usual builds are not thread-safe. It also keeps HDF5
/// from printing. Locks may nest.
class Lock {
 public:
  Lock();
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;
  ~Lock();

 private:
  std::unique_lock<std::recursive_mutex> lock_;
  H5E_auto2_t printer_ = nullptr;
  void* printer_data_ = nullptr;
};

/// A failed call, in HDF5's words.
class Error : public std::runtime_error {
 public:
  explicit Error(const std::string& text, bool blames_file = true)
      : std::runtime_error(text), blames_file_(blames_file) {}

  /// False where a sound file would fail too: the system refused a call, a lock or memory, or this
  /// HDF5 lacks a filter.
  [[nodiscard]] bool blames_file() const { return blames_file_; }

 private:
  bool blames_file_;
};

[[noreturn]] void throw_last_error();

/// Passes on the result of a call, unless it reports a failure.
template <class Result>
Result check(Result result) {
  if (result < 0) throw_last_error();
  return result;
}

/// Owns an identifier of any kind. It takes the lock itself when it goes.
class Handle {
 public:
  Handle() = default;
  explicit Handle(hid_t id) : id_(check(id)) {}
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle();

  /// Unlike the destructor, this reports a failure.
  void close();
  operator hid_t() const { return id_; }

 private:
  hid_t id_ = H5I_INVALID_HID;
};

/// It takes the lock itself.
Handle open_dataset(hid_t parent, const std::string& path);
Handle simple_space(const std::vector<hsize_t>& shape);
bool is_hard_link(hid_t parent, const std::string& path);
std::vector<std::string> member_names(hid_t group);
std::vector<std::string> attribute_names(hid_t object);

/// The compound {r, i}, which h5py reads as complex.
Handle complex_type(hid_t real);
/// A product's numbers as they are stored: reals, or the compound {r, i} for a_lm.
Handle element_type(const ProductLayout& layout);

/// UTF-8 text of a fixed size, since HDF5 keeps no checksum of variable-length strings.
Handle text_type(std::size_t size);

}  // namespace spinlens::storage::hdf5
