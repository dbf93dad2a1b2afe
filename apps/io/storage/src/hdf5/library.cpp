#include "hdf5/library.hpp"

#include <algorithm>
#include <string>
#include <string_view>

namespace spinlens::storage::hdf5 {
namespace {

std::recursive_mutex& library_mutex() {
  static std::recursive_mutex mutex;
  // HDF5's exit handler can crash or hang on what a failed call has left behind.
  [[maybe_unused]] static const herr_t ignored = H5dont_atexit();
  return mutex;
}

struct Cause {
  std::string text = "HDF5 gave no cause";
  bool blames_file = true;
};

// Called for each entry of the error stack, from the innermost on.
herr_t note_cause(unsigned depth, const H5E_error2_t* error, void* data) {
  Cause& cause = *static_cast<Cause*>(data);
  const std::string_view text = error->desc == nullptr ? "" : error->desc;
  const bool lacks_filter = text.find("is not registered") != std::string_view::npos;
  if ((depth == 0 && !text.empty()) || lacks_filter) cause.text = text;
  const bool lacks_memory = depth == 0 && error->maj_num == H5E_RESOURCE;
  if (lacks_filter || lacks_memory || text.find("errno =") != std::string_view::npos) {
    cause.blames_file = false;
  }
  return 0;
}

template <class Info>
herr_t keep_name(hid_t /*parent*/, const char* name, const Info* /*info*/, void* names) {
  static_cast<std::vector<std::string>*>(names)->emplace_back(name);
  return 0;
}

}  // namespace

Lock::Lock() : lock_(library_mutex()) {
  H5Eget_auto2(H5E_DEFAULT, &printer_, &printer_data_);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Lock::~Lock() { H5Eset_auto2(H5E_DEFAULT, printer_, printer_data_); }

void throw_last_error() {
  Cause cause;
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, note_cause, &cause);
  H5Eclear2(H5E_DEFAULT);
  throw Error(cause.text, cause.blames_file);
}

Handle::~Handle() {
  if (id_ < 0) return;
  const Lock lock;
  H5Idec_ref(id_);
}

void Handle::close() { check(H5Idec_ref(std::exchange(id_, H5I_INVALID_HID))); }

Handle open_dataset(hid_t parent, const std::string& path) {
  const Lock lock;
  return Handle(H5Dopen2(parent, path.c_str(), H5P_DEFAULT));
}

Handle simple_space(const std::vector<hsize_t>& shape) {
  return Handle(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
}

bool is_hard_link(hid_t parent, const std::string& path) {
  H5L_info_t link{};
  check(H5Lget_info(parent, path.c_str(), &link, H5P_DEFAULT));
  return link.type == H5L_TYPE_HARD;
}

std::vector<std::string> member_names(hid_t group) {
  std::vector<std::string> names;
  check(H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, nullptr, keep_name<H5L_info_t>, &names));
  return names;
}

std::vector<std::string> attribute_names(hid_t object) {
  std::vector<std::string> names;
  check(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, nullptr, keep_name<H5A_info_t>, &names));
  return names;
}

Handle element_type(const ProductLayout& layout) {
  const hid_t real = layout.precision == Precision::float32 ? H5T_IEEE_F32LE : H5T_IEEE_F64LE;
  return layout.reals_per_value() == 1 ? Handle(H5Tcopy(real)) : complex_type(real);
}

Handle complex_type(hid_t real) {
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
