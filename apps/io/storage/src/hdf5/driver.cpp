#include "hdf5/driver.hpp"

#if __has_include(<H5FDdevelop.h>) && H5_VERSION_GE(1, 13, 0)
#include <H5FDdevelop.h>
#endif

#include <algorithm>
#include <limits>
#include <new>

namespace spinlens::storage::hdf5 {
namespace {

// The state of a file under our virtual file driver, which HDF5 sees as its first member.
struct DriverFile {
  H5FD_t base{};
  Destination* destination = nullptr;
  haddr_t allocated = 0;
  haddr_t written = 0;
};

DriverFile& own(H5FD_t* file) { return *reinterpret_cast<DriverFile*>(file); }
const DriverFile& own(const H5FD_t* file) { return *reinterpret_cast<const DriverFile*>(file); }

template <class Action>
herr_t attempt(H5FD_t* file, const Action& action) noexcept {
  Destination& destination = *own(file).destination;
  try {
    if (!destination.failure) action(destination.file);
  } catch (...) {
    destination.failure = std::current_exception();
  }
  return 0;
}

H5FD_class_t driver_class() {
  H5FD_class_t driver{};
#if H5_VERSION_GE(1, 13, 2)
  driver.version = H5FD_CLASS_VERSION;
  driver.value = 511;  // From 256 to 511 are for drivers that are not registered with HDF5.
#endif
  driver.name = "spinlens";
  driver.maxaddr = std::numeric_limits<std::int64_t>::max();
  driver.fc_degree = H5F_CLOSE_WEAK;
  driver.fapl_size = sizeof(void*);
  driver.open = [](const char*, unsigned, hid_t access, haddr_t) -> H5FD_t* {
    const auto* settings = static_cast<Destination* const*>(H5Pget_driver_info(access));
    if (settings == nullptr) return nullptr;
    Destination* destination = *settings;
    return reinterpret_cast<H5FD_t*>(new (std::nothrow) DriverFile{
        .destination = destination, .written = static_cast<haddr_t>(destination->size)});
  };
  driver.close = [](H5FD_t* file) -> herr_t {
    delete &own(file);
    return 0;
  };
  driver.get_eoa = [](const H5FD_t* file, H5FD_mem_t) { return own(file).allocated; };
  driver.set_eoa = [](H5FD_t* file, H5FD_mem_t, haddr_t end) -> herr_t {
    own(file).allocated = end;
    return 0;
  };
  driver.get_eof = [](const H5FD_t* file, H5FD_mem_t) { return own(file).written; };
  driver.read = [](H5FD_t* file, H5FD_mem_t, hid_t, haddr_t at, std::size_t size, void* bytes) {
    attempt(file, [&](AtomicFile& target) {
      target.read_at(static_cast<std::int64_t>(at), {static_cast<std::byte*>(bytes), size});
    });
    return own(file).destination->failure ? -1 : 0;
  };
  driver.write = [](H5FD_t* file, H5FD_mem_t, hid_t, haddr_t at, std::size_t size,
                    const void* bytes) {
    own(file).written = std::max<haddr_t>(own(file).written, at + size);
    return attempt(file, [&](AtomicFile& target) {
      target.write_at(static_cast<std::int64_t>(at), {static_cast<const std::byte*>(bytes), size});
    });
  };
  driver.truncate = [](H5FD_t* file, hid_t, hbool_t) -> herr_t {
    if (own(file).written == own(file).allocated) return 0;
    own(file).written = own(file).allocated;
    return attempt(file, [&](AtomicFile& target) {
      target.resize(static_cast<std::int64_t>(own(file).allocated));
    });
  };
  return driver;
}

}  // namespace

Handle access_to(Destination& destination) {
  static const H5FD_class_t description = driver_class();
  static const hid_t driver = check(H5FDregister(&description));
  Destination* const settings = &destination;
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  check(H5Pset_driver(access, driver, &settings));
  check(H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110));
  return access;
}

}  // namespace spinlens::storage::hdf5
