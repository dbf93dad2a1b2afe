#include "storage/plain_hdf5.hpp"

#include "hdf5/library.hpp"

namespace spinlens::storage {
namespace {

void write_plain_dataset(hid_t file, const PlainDataset& dataset) {
  using hdf5::check;
  using hdf5::Handle;
  const auto write = [&](hid_t type, hid_t space, const void* data) {
    const Handle links(H5Pcreate(H5P_LINK_CREATE));
    check(H5Pset_create_intermediate_group(links, 1));
    const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
    check(H5Pset_obj_track_times(creation, false));
    Handle made(H5Dcreate2(file, dataset.path.c_str(), type, space, links, creation, H5P_DEFAULT));
    if (data != nullptr) check(H5Dwrite(made, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, data));
    made.close();
  };
  const auto write_numbers = [&](hid_t type, const auto& values) {
    const auto columns = static_cast<hsize_t>(dataset.columns);
    const auto shape = columns > 0 ? std::vector<hsize_t>{values.size() / columns, columns}
                                   : std::vector<hsize_t>{values.size()};
    write(type, hdf5::simple_space(shape), values.data());
  };
  if (const auto* text = std::get_if<std::string>(&dataset.values)) {
    write(hdf5::text_type(text->size()), Handle(H5Screate(H5S_SCALAR)), text->c_str());
  } else if (const auto* reals = std::get_if<std::vector<double>>(&dataset.values)) {
    write_numbers(H5T_NATIVE_DOUBLE, *reals);
  } else if (const auto* real = std::get_if<double>(&dataset.values)) {
    write(H5T_NATIVE_DOUBLE, Handle(H5Screate(H5S_SCALAR)), real);
  } else if (const auto* alm =
                 std::get_if<std::span<const std::complex<double>>>(&dataset.values)) {
    write_numbers(hdf5::complex_type(H5T_NATIVE_DOUBLE), *alm);
  } else {
    write_numbers(H5T_NATIVE_INT64, std::get<std::vector<std::int64_t>>(dataset.values));
  }
}

}  // namespace

std::string plain_hdf5(const std::vector<PlainDataset>& datasets) {
  using hdf5::check;
  const hdf5::Lock lock;
  const hdf5::Handle access(H5Pcreate(H5P_FILE_ACCESS));
  check(H5Pset_fapl_core(access, std::size_t{1} << 20, false));
  // HDF5 2 defaults to a later format, whose groups record the time at which they were made.
  check(H5Pset_libver_bounds(access, H5F_LIBVER_EARLIEST, H5F_LIBVER_V110));
  // The library first tries to open the name on disk, which this one never allows.
  hdf5::Handle file(H5Fcreate("/dev/null/in memory", H5F_ACC_TRUNC, H5P_DEFAULT, access));
  for (const PlainDataset& dataset : datasets) write_plain_dataset(file, dataset);
  check(H5Fflush(file, H5F_SCOPE_LOCAL));
  std::string bytes(check(H5Fget_file_image(file, nullptr, 0)), '\0');
  check(H5Fget_file_image(file, bytes.data(), bytes.size()));
  file.close();
  return bytes;
}

bool has_hdf5_member(const std::filesystem::path& path, const std::string& name) {
  if (format_of(path) != FileFormat::hdf5) return false;
  const hdf5::Lock lock;
  const hid_t file = H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT);
  return file >= 0 && H5Lexists(hdf5::Handle(file), name.c_str(), H5P_DEFAULT) > 0;
}

}  // namespace spinlens::storage
