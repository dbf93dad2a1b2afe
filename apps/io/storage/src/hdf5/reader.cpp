#include "hdf5/reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "raw_file.hpp"

#if H5_VERSION_GE(1, 11, 0) && !H5_VERSION_GE(1, 12, 1)
#error "HDF5 1.12.0 cannot turn file locking off. Use 1.10.7, 1.12.1 or a later release."
#endif

namespace spinlens::storage::hdf5 {
namespace {

// What a superblock of version 3 says. Its checksum is left to HDF5.
struct Superblock {
  bool is_open_for_writing = false;
  std::uint64_t file_size = 0;
};

Superblock read_superblock(const RawFile& file) {
  if (file.format() != FileFormat::hdf5) throw_damaged(file.path(), "is not an HDF5 file");
  constexpr std::size_t kVersionAt = 8, kAddressSizeAt = 9, kFlagsAt = 11, kEndAt = 28;
  std::array<std::byte, kEndAt + sizeof(std::uint64_t)> bytes{};
  file.read_at(0, bytes);
  if (bytes[kVersionAt] != std::byte{3} || bytes[kAddressSizeAt] != std::byte{8}) return {};
  Superblock block{.is_open_for_writing = (bytes[kFlagsAt] & std::byte{1}) != std::byte{0}};
  std::memcpy(&block.file_size, &bytes[kEndAt], sizeof block.file_size);
  return block;
}

[[noreturn]] void throw_in_use(const std::filesystem::path& path) {
  throw std::invalid_argument(fmt::format(
      "{}: is open for writing in another program, such as h5py with mode 'a', and was left as it "
      "is. Close it there. If that program was killed, 'h5clear -s' on the file removes its mark.",
      path.string()));
}

[[noreturn]] void throw_unreadable(const std::filesystem::path& path, std::string_view part,
                                   const Error& error) {
  const std::string cause = fmt::format("{} cannot be read: {}", part, error.what());
  if (error.blames_file()) throw_damaged(path, cause);
  throw std::invalid_argument(
      fmt::format("{}: {}. The file may be sound, and was left as it is.", path.string(), cause));
}

// Throws DamagedFile only where the file is known to be damaged, and std::invalid_argument where a
// program is writing to it or it cannot be judged.
Handle open_file(const RawFile& bytes, const Superblock& block) {
  const std::filesystem::path& path = bytes.path();
  const Lock lock;
  try {
    const Handle access(H5Pcreate(H5P_FILE_ACCESS));
    // Some cluster file systems refuse locks.
    check(H5Pset_file_locking(access, false, true));
    // Each chunk is read once, so a cache would only hold memory.
    check(H5Pset_cache(access, 0, 0, 0, 1));
    Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access));
    if (block.is_open_for_writing) throw_in_use(path);
    return file;
  } catch (const Error& error) {
    const bool fails_checksum = std::strstr(error.what(), "checksum") != nullptr;
    if (block.is_open_for_writing && !fails_checksum) throw_in_use(path);
    // HDF5's own words for a truncated file help nobody.
    if (!fails_checksum && std::cmp_less(bytes.size(), block.file_size)) {
      throw_damaged(
          path, fmt::format("is truncated: it has {} bytes of {}", bytes.size(), block.file_size));
    }
    throw_unreadable(path, "its root", error);
  }
}

// One string, through read(type, memory). h5py leaves variable-length ones where it edits a file.
template <class Read>
std::string read_text(hid_t type, const Read& read) {
  if (H5Tget_class(type) != H5T_STRING) throw Error("it is not one string");
  if (check(H5Tis_variable_str(type)) > 0) {
    char* characters = nullptr;
    check(read(type, static_cast<void*>(&characters)));
    std::string text = characters == nullptr ? "" : characters;
    H5free_memory(characters);
    return text;
  }
  std::string text(H5Tget_size(type), '\0');
  check(read(type, text.data()));
  text.erase(text.find_last_not_of('\0') + 1);
  return text;
}

template <class Read>
std::optional<Value> read_value(hid_t type, hid_t space, const Read& read) {
  if (H5Sget_simple_extent_npoints(space) != 1) return std::nullopt;
  const auto number = [&](hid_t as, auto value) {
    check(read(as, &value));
    return value;
  };
  switch (H5Tget_class(type)) {
    case H5T_INTEGER:
      return number(H5T_NATIVE_INT64, std::int64_t{});
    case H5T_FLOAT:
      return number(H5T_NATIVE_DOUBLE, double{});
    default:
      return read_text(type, read);
  }
}

std::vector<std::int64_t> shape_of(hid_t dataset) {
  const Handle space(H5Dget_space(dataset));
  std::vector<hsize_t> extents(check(H5Sget_simple_extent_ndims(space)));
  check(H5Sget_simple_extent_dims(space, extents.data(), nullptr));
  return {extents.begin(), extents.end()};
}

void read_box(hid_t dataset, const Chunk& chunk, hid_t type, void* values) {
  const Handle selection(H5Dget_space(dataset));
  check(H5Sselect_hyperslab(selection, H5S_SELECT_SET, chunk.start.data(), nullptr,
                            chunk.extent.data(), nullptr));
  check(H5Dread(dataset, type, simple_space(chunk.extent), selection, H5P_DEFAULT, values));
}

// Users may name their own objects like parts, so only one whose attributes agree is taken for one.
bool is_stored_part(hid_t root, const ProductKey& key) {
  if (!is_hard_link(root, key.name())) return false;
  const Handle object(H5Oopen(root, key.name().c_str(), H5P_DEFAULT));
  const Lookup lookup = attributes_of(object);
  return lookup("part_count") && lookup("part") == Value(key.part);
}

}  // namespace

Lookup attributes_of(hid_t object) {
  return [object](const std::string& name) -> std::optional<Value> {
    if (check(H5Aexists(object, name.c_str())) == 0) return std::nullopt;
    const Handle attribute(H5Aopen(object, name.c_str(), H5P_DEFAULT));
    return read_value(Handle(H5Aget_type(attribute)), Handle(H5Aget_space(attribute)),
                      [&](hid_t as, void* memory) { return H5Aread(attribute, as, memory); });
  };
}

std::optional<Value> dataset_value(hid_t dataset) {
  return read_value(Handle(H5Dget_type(dataset)), Handle(H5Dget_space(dataset)),
                    [&](hid_t as, void* memory) {
                      return H5Dread(dataset, as, H5S_ALL, H5S_ALL, H5P_DEFAULT, memory);
                    });
}

std::vector<std::string> stored_field_names(hid_t object) {
  const Handle attribute(H5Aopen(object, "fields", H5P_DEFAULT));
  const Handle type(H5Aget_type(attribute));
  if (H5Tget_class(type) != H5T_STRING || check(H5Tis_variable_str(type)) > 0) {
    throw Error("its fields are not strings of a fixed size");
  }
  const std::size_t width = H5Tget_size(type);
  std::string all(width * check(H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute)))), 0);
  check(H5Aread(attribute, type, all.data()));
  std::vector<std::string> names;
  for (std::size_t at = 0; at < all.size(); at += width) {
    names.push_back(all.substr(at, std::min(width, all.find('\0', at) - at)));
  }
  if (names.empty()) throw Error("it has no fields");
  return names;
}

template <class Action>
auto Reader::guarded(std::string_view part, const Action& action) const {
  const Lock lock;
  try {
    return action();
  } catch (const Error& error) {
    throw_unreadable(path_, part, error);
  }
}

Reader::Reader(std::filesystem::path path) : path_(std::move(path)) {
  const RawFile bytes(path_);
  const Superblock block = read_superblock(bytes);
  has_bytes_past_its_end_ = block.file_size > 0 && std::cmp_greater(bytes.size(), block.file_size);
  file_ = open_file(bytes, block);
  const std::vector<std::string> names = guarded("its root", [&] {
    stamp_ = parse_stamp(path_, attributes_of(file_));
    return member_names(file_);
  });
  guarded("config", [&] { config_ = open_dataset(file_, "config"); });
  std::vector<ProductKey> keys;
  for (const std::string& name : names) {
    const std::optional<ProductKey> key = find_product_key(name);
    if (key && (key->part.empty() || guarded(name, [&] { return is_stored_part(file_, *key); }))) {
      keys.push_back(*key);
    }
  }
  drop_coadds(keys);
  for (const ProductKey& key : keys) guarded(key.name(), [&] { open_product(key); });
}

void Reader::open_product(const ProductKey& key) {
  const Handle group(H5Gopen2(file_, key.name().c_str(), H5P_DEFAULT));
  Handle dataset = open_dataset(group, "data");
  ProductLayout layout = parse_layout(path_, key.product, attributes_of(group));
  if (layout.key() != key) throw Error("it holds " + layout.key().name());
  if (layout.info().fields.empty()) layout.tracers = stored_field_names(group);
  if (layout.kept_pixels && shape_of(open_dataset(group, "pixels")) != layout.field_shape()) {
    throw Error("its pixels do not match its attributes");
  }
  const Handle type(H5Dget_type(dataset));
  if (std::cmp_equal(H5Tget_size(type), layout.reals_per_value() * sizeof(float))) {
    layout.precision = Precision::float32;
  }
  if (H5Tget_class(type) != (layout.reals_per_value() == 2 ? H5T_COMPOUND : H5T_FLOAT) ||
      shape_of(dataset) != layout.shape()) {
    throw Error("its type or shape does not match its attributes");
  }
  layouts_.emplace(key, std::move(layout));
  datasets_.emplace(key, std::move(dataset));
}

std::string Reader::config() const {
  return guarded("config", [&] {
    const std::optional<Value> text = dataset_value(config_);
    if (!text || !std::holds_alternative<std::string>(*text)) throw Error("it is not one string");
    return std::get<std::string>(*text);
  });
}

void Reader::read_chunk(const ProductLayout& layout, const Chunk& chunk, std::span<double> reals,
                        Rejected rejected) const {
  guarded(layout.key().name(),
          [&] { read_box(datasets_.at(layout.key()), chunk, element_type(layout), reals.data()); });
  const auto width = static_cast<std::size_t>(layout.real_bytes());
  if (holds_rejected(std::as_bytes(reals).first(chunk.size * width), {width, width}, rejected)) {
    throw_damaged(path_, fmt::format("{} {}", layout.key().name(), kHoldsRejected));
  }
  if (layout.precision == Precision::float64) return;
  // HDF5's conversion of compounds is slow. Going backwards, no float is overwritten too soon.
  const auto bytes = std::as_bytes(reals);
  for (std::int64_t i = chunk.size; i-- > 0;) {
    float single = 0;
    std::memcpy(&single, &bytes[i * sizeof single], sizeof single);
    reals[i] = single;
  }
}

void Reader::read(const ProductLayout& layout, std::span<double> reals) const {
  const Chunking chunking(layout);
  for (std::int64_t number = 0; number < chunking.count(); ++number) {
    const Chunk chunk = chunking[number];
    read_chunk(layout, chunk, reals.subspan(chunk.offset));
  }
}

void Reader::read_pixels(const ProductLayout& layout, const TakePixels& take) const {
  const std::string name = layout.key().name() + "/pixels";
  const Handle dataset = guarded(name, [&] { return open_dataset(file_, name); });
  const Chunking chunking(layout.field_size());
  for (std::int64_t number = 0; number < chunking.count(); ++number) {
    const Chunk chunk = chunking[number];
    std::vector<std::int64_t> pixels(chunk.size);
    guarded(name, [&] { read_box(dataset, chunk, H5T_NATIVE_INT64, pixels.data()); });
    take(pixels);
  }
}

void Reader::verify_metadata() const {
  static_cast<void>(config());
  for (const auto& entry : layouts_) {
    const ProductLayout& layout = entry.second;
    guarded(layout.key().name(), [&] {
      const Handle group(H5Gopen2(file_, layout.key().name().c_str(), H5P_DEFAULT));
      if (check(H5Lexists(group, "wcs", H5P_DEFAULT)) == 0) return;
      // Opening an object checks its header, which holds its attributes and any compact data.
      const Handle wcs(H5Gopen2(group, "wcs", H5P_DEFAULT));
      for (const std::string& name : member_names(wcs)) {
        const Handle card(H5Oopen(wcs, name.c_str(), H5P_DEFAULT));
      }
    });
    if (layout.kept_pixels) read_pixels(layout, [](auto /*pixels*/) {});
  }
}

void Reader::verify_array(const ProductLayout& layout, Rejected rejected,
                          const Execution& execution) const {
  const Chunking chunking(layout);
  Buffer<double> reals(chunking.chunk_size());
  for (std::int64_t number = 0; number < chunking.count(); ++number) {
    throw_if_cancelled(execution);
    read_chunk(layout, chunking[number], reals, rejected);
  }
}

void Reader::verify(const Execution& execution) const {
  verify_metadata();
  for (const auto& entry : layouts_) verify_array(entry.second, Rejected::not_finite, execution);
}

}  // namespace spinlens::storage::hdf5
