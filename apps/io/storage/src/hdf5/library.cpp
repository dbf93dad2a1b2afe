#include "hdf5/library.hpp"

#include <algorithm>
#include <string>

namespace spinlens::storage::hdf5 {
namespace {

std::recursive_mutex& library_mutex() {
  static std::recursive_mutex mutex;
  // HDF5's exit handler can crash or hang on what a failed call has left behind.
  [[maybe_unused]] static const herr_t ignored = H5dont_atexit();
  return mutex;
}

herr_t keep_innermost(unsigned depth, const H5E_error2_t* error, void* text) {
  if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
  return 0;
}

}  // namespace

Lock::Lock() : lock_(library_mutex()) {
  H5Eget_auto2(H5E_DEFAULT, &printer_, &printer_data_);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Lock::~Lock() { H5Eset_auto2(H5E_DEFAULT, printer_, printer_data_); }

void throw_last_error() {
  std::string text = "HDF5 gave no cause";
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_innermost, &text);
  H5Eclear2(H5E_DEFAULT);
  throw Error(text);
}

Handle::~Handle() {
  if (id_ < 0) return;
  const Lock lock;
  H5Idec_ref(id_);
}

void Handle::close() { check(H5Idec_ref(std::exchange(id_, H5I_INVALID_HID))); }

Handle element_type(const ProductLayout& layout, Precision precision) {
  const hid_t real = precision == Precision::float32 ? H5T_IEEE_F32LE : H5T_IEEE_F64LE;
  if (layout.parts() == 1) return Handle(H5Tcopy(real));
  const std::size_t size = H5Tget_size(real);
  Handle pair(H5Tcreate(H5T_COMPOUND, 2 * size));
  check(H5Tinsert(pair, "r", 0, real));
  check(H5Tinsert(pair, "i", size, real));
  return pair;
}

Handle text_type(std::size_t size) {
  Handle type(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(type, std::max<std::size_t>(size, 1)));
  check(H5Tset_strpad(type, H5T_STR_NULLPAD));
  check(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

}  // namespace spinlens::storage::hdf5
