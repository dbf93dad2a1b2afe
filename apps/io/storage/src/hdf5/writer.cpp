#include "hdf5/writer.hpp"

#include <algorithm>
#include <cstring>
#include <map>
#include <string>

#include "checksums.hpp"
#include "hdf5/driver.hpp"
#include "raw_file.hpp"

namespace spinlens::storage::hdf5 {
namespace {

// Properties for a new object: no time stamps, and all its attributes and links in its header,
// whose checksum is checked whenever it is opened.
Handle creation_properties(hid_t kind) {
  constexpr unsigned kMostInHeader = 64;
  Handle list(H5Pcreate(kind));
  check(H5Pset_obj_track_times(list, false));
  check(H5Pset_attr_phase_change(list, kMostInHeader, 0));
  if (kind != H5P_DATASET_CREATE) check(H5Pset_link_phase_change(list, kMostInHeader, 0));
  return list;
}

Handle create_group(hid_t parent, std::string_view name) {
  return Handle(H5Gcreate2(parent, std::string(name).c_str(), H5P_DEFAULT,
                           creation_properties(H5P_GROUP_CREATE), H5P_DEFAULT));
}

// A value's type, which is the same in memory and on disk, and its bytes.
struct Scalar {
  Handle type;
  const void* bytes;
};

Scalar scalar_of(const Value& value) {
  if (const auto* text = std::get_if<std::string>(&value)) {
    return {text_type(text->size()), text->c_str()};
  }
  if (const auto* real = std::get_if<double>(&value))
    return {Handle(H5Tcopy(H5T_IEEE_F64LE)), real};
  return {Handle(H5Tcopy(H5T_STD_I64LE)), &std::get<std::int64_t>(value)};
}

void write_attribute(hid_t object, const std::string& name, hid_t type, hid_t space,
                     const void* bytes) {
  Handle attribute(H5Acreate2(object, name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT));
  check(H5Awrite(attribute, type, bytes));
  attribute.close();
}

void write_attributes(hid_t object, const std::vector<Card>& cards) {
  const Handle space(H5Screate(H5S_SCALAR));
  for (const Card& card : cards) {
    const Scalar scalar = scalar_of(card.value);
    write_attribute(object, card.key, scalar.type, space, scalar.bytes);
  }
}

void describe(hid_t object, const ProductLayout& layout) {
  write_attributes(object, {{"unit", std::string(layout.info().unit)}});

  const std::vector<std::string> fields = layout.field_names();
  std::size_t width = 0;
  for (const std::string_view field : fields) width = std::max(width, field.size());
  std::string names;
  for (const std::string_view field : fields) {
    names.append(field).append(width - field.size(), '\0');
  }
  write_attribute(object, "fields", text_type(width), simple_space({fields.size()}), names.data());

  write_attributes(object, layout_attributes(layout));
}

// Without a chunking it is a scalar, which lies in its header.
Handle create_dataset(hid_t parent, const std::string& path, hid_t type,
                      const std::optional<Chunking>& chunking) {
  const Handle properties = creation_properties(H5P_DATASET_CREATE);
  if (chunking) {
    const std::vector<hsize_t>& chunk = chunking->chunk_shape();
    check(H5Pset_chunk(properties, static_cast<int>(chunk.size()), chunk.data()));
    check(H5Pset_fletcher32(properties));
  } else {
    check(H5Pset_layout(properties, H5D_COMPACT));
  }
  const Handle space =
      chunking ? simple_space(chunking->dataset_shape()) : Handle(H5Screate(H5S_SCALAR));
  return Handle(
      H5Dcreate2(parent, path.c_str(), type, space, H5P_DEFAULT, properties, H5P_DEFAULT));
}

// A scalar dataset cannot be chunked, so it has a checksum only where it lies in its header. That
// holds under 64 KiB; a longer text becomes an array of one string.
void write_scalar_dataset(hid_t parent, const Card& card) {
  constexpr std::size_t kMostCompactBytes = 65000;
  const Scalar scalar = scalar_of(card.value);
  const bool is_long = H5Tget_size(scalar.type) > kMostCompactBytes;
  Handle dataset = create_dataset(parent, card.key, scalar.type,
                                  is_long ? std::optional(Chunking(1)) : std::nullopt);
  check(H5Dwrite(dataset, scalar.type, H5S_ALL, H5S_ALL, H5P_DEFAULT, scalar.bytes));
  dataset.close();
}

void write_config(hid_t file, const std::string& config) {
  write_scalar_dataset(file, {"config", config});
  check(H5Oset_comment_by_name(file, "config", Seal(config).text().c_str(), H5P_DEFAULT));
}

bool has_wcs(const ProductLayout& layout) {
  return layout.grid && layout.grid->as<Healpix>() == nullptr;
}

// Creates a product's group, and returns its empty dataset.
Handle create_product(hid_t file, const ProductLayout& layout) {
  const Lock lock;
  const Handle group = create_group(file, layout.key().name());
  describe(group, layout);
  if (layout.grid && has_wcs(layout)) {
    const Handle wcs = create_group(group, "wcs");
    for (const Card& card : layout.grid->header(layout.frame)) write_scalar_dataset(wcs, card);
  }
  Handle dataset = create_dataset(group, "data", element_type(layout), Chunking(layout));
  describe(dataset, layout);
  return dataset;
}

// A stored product's dataset, if it can take the chunks that ArrayWriter makes.
Handle reopen_product(hid_t file, const ProductLayout& layout) {
  const Lock lock;
  const std::string name = layout.key().name();
  for (const std::string& step : {name, name + "/data"}) {
    if (!is_hard_link(file, step)) throw Error(step + " is a link");
  }
  Handle dataset = open_dataset(file, name + "/data");
  const Handle properties(H5Dget_create_plist(dataset));
  const std::vector<hsize_t> ours = Chunking(layout).chunk_shape();
  std::vector<hsize_t> shape(ours.size());
  check(H5Pget_chunk(properties, static_cast<int>(shape.size()), shape.data()));
  const H5Z_filter_t filter =
      check(H5Pget_filter2(properties, 0, nullptr, nullptr, nullptr, 0, nullptr, nullptr));
  if (shape != ours || H5Pget_nfilters(properties) != 1 || filter != H5Z_FILTER_FLETCHER32 ||
      H5Tequal(Handle(H5Dget_type(dataset)), element_type(layout)) <= 0) {
    throw Error(name + " has been stored anew");
  }
  return dataset;
}

template <class Real>
void encode(std::span<Real> reals, Precision precision, std::byte* bytes) {
  const auto store_as = [&]<class Stored>(Stored) {
    for (std::size_t i = 0; i < reals.size(); ++i) {
      const auto stored = static_cast<Stored>(reals[i]);
      std::memcpy(&bytes[i * sizeof stored], &stored, sizeof stored);
    }
  };
  precision == Precision::float64 ? store_as(0.0) : store_as(0.0F);
}

// Fills the datasets of one file, and seals them.
class ArrayWriter {
 public:
  ArrayWriter(const Record& record, const Destination& destination, const Execution& execution)
      : mask_(record.grid.mask()), destination_(destination), execution_(execution) {}

  void write(Handle dataset, const NewArray& array) const {
    const Reals reals = array.reals();
    write_product(dataset, array.layout, [&](const Chunk& chunk, std::byte* bytes) {
      std::visit(
          [&](auto all) {
            encode(all.subspan(chunk.offset, chunk.size), array.layout.precision, bytes);
          },
          reals);
    });
  }

  void copy(Handle dataset, const Reader& from, const ProductLayout& layout) const {
    Buffer<double> reals(Chunking(layout).chunk_size());
    write_product(dataset, layout, [&](const Chunk& chunk, std::byte* bytes) {
      from.read_chunk(layout, chunk, reals);
      encode(std::span(reals).first(chunk.size), layout.precision, bytes);
    });
  }

  // Gives a new map with a mask its `pixels`. All are names of one dataset.
  void add_pixels(hid_t file, const ProductLayout& layout) {
    if (!layout.kept_pixels) return;
    const std::string name = layout.key().name() + "/pixels";
    if (!first_pixels_.empty()) {
      const Lock lock;
      check(H5Lcreate_hard(file, first_pixels_.c_str(), file, name.c_str(), H5P_DEFAULT,
                           H5P_DEFAULT));
      return;
    }
    first_pixels_ = name;
    const Chunking chunking(mask_->kept_count());
    Handle dataset = [&] {
      const Lock lock;  // Naming the type is a call to HDF5 too.
      return create_dataset(file, name, H5T_STD_I64LE, chunking);
    }();
    std::int64_t pixel = -1;
    const auto list = [&](const Chunk& chunk, std::byte* bytes) {
      for (std::int64_t i = 0; i < chunk.size; ++i) {
        pixel = mask_->next_kept(pixel + 1);
        std::memcpy(&bytes[i * sizeof pixel], &pixel, sizeof pixel);
      }
    };
    write_chunks(dataset, Seal("pixels"), chunking, sizeof pixel, list);
  }

 private:
  // Stores a chunk's numbers as the file holds them.
  using Fill = std::function<void(const Chunk&, std::byte*)>;

  void write_product(Handle& dataset, const ProductLayout& layout, const Fill& fill) const {
    write_chunks(dataset, Seal(layout.key().name()), Chunking(layout), layout.real_bytes(), fill);
  }

  // Makes each chunk as HDF5's filter would: the numbers, padding, then their checksum. Doing it
  // here is several times as fast, and needs no lock. Closes the dataset.
  void write_chunks(Handle& dataset, Seal seal, const Chunking& chunking, std::int64_t number_bytes,
                    const Fill& fill) const {
    Buffer<std::byte> encoded(chunking.chunk_size() * number_bytes + sizeof(std::uint32_t));
    const auto body = std::span(encoded).first(chunking.chunk_size() * number_bytes);
    for (std::int64_t number = 0; number < chunking.count(); ++number) {
      throw_if_cancelled(execution_);
      const Chunk chunk = chunking[number];
      fill(chunk, body.data());
      std::ranges::fill(body.subspan(chunk.size * number_bytes), std::byte{0});
      const std::uint32_t sum = fletcher32(body);
      std::memcpy(&encoded[body.size()], &sum, sizeof sum);
      seal.add(sum);
      const Lock lock;
      check(H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, chunk.start.data(), encoded.size(),
                           encoded.data()));
      destination_.rethrow_failure();
    }
    const Lock lock;
    check(H5Oset_comment(dataset, seal.text().c_str()));
    dataset.close();
  }

  const Mask* mask_;
  const Destination& destination_;
  const Execution& execution_;
  std::string first_pixels_;
};

Handle start_file(Destination& destination, const Record& record, const std::string& config) {
  const Lock lock;
  Handle file(H5Fcreate(kAnyName, H5F_ACC_TRUNC, creation_properties(H5P_FILE_CREATE),
                        access_to(destination)));
  write_attributes(file, stamp_attributes(record));
  write_config(file, config);
  return file;
}

void copy_attributes(hid_t from, hid_t to) {
  for (const std::string& name : attribute_names(from)) {
    const Handle attribute(H5Aopen(from, name.c_str(), H5P_DEFAULT));
    const Handle type(H5Aget_type(attribute));
    const Handle space(H5Aget_space(attribute));
    std::vector<std::byte> bytes(1 +
                                 H5Tget_size(type) * check(H5Sget_simple_extent_npoints(space)));
    check(H5Aread(attribute, type, bytes.data()));
    write_attribute(to, name, type, space, bytes.data());
#if H5_VERSION_GE(1, 12, 0)
    H5Treclaim(type, space, H5P_DEFAULT, bytes.data());
#else
    H5Dvlen_reclaim(type, space, H5P_DEFAULT, bytes.data());
#endif
  }
}

// Opens the file that has been copied into the destination, and replaces its config. A string's
// length is fixed, so the new one needs a new dataset.
Handle reopen_file(Destination& destination, const std::string& config) {
  const Lock lock;
  Handle file(H5Fopen(kAnyName, H5F_ACC_RDWR, access_to(destination)));
  const Handle old = open_dataset(file, "config");
  check(H5Ldelete(file, "config", H5P_DEFAULT));
  write_config(file, config);
  copy_attributes(old, open_dataset(file, "config"));
  return file;
}

std::int64_t copy_bytes(const RawFile& from, AtomicFile& to, const Execution& execution) {
  constexpr std::int64_t kBlockBytes = std::int64_t{1} << 20;
  Buffer<std::byte> buffer(kBlockBytes);
  for (std::int64_t at = 0; at < from.size(); at += kBlockBytes) {
    throw_if_cancelled(execution);
    const std::span block(buffer.data(), std::min(kBlockBytes, from.size() - at));
    from.read_at(at, block);
    to.write_at(at, block);
  }
  return from.size();
}

// `fill` opens a file on the destination and returns it.
template <class Fill>
void fill_and_close(const Destination& destination, const Fill& fill) {
  try {
    Handle root = fill();
    const Lock lock;
    root.close();
  } catch (...) {
    // A failed write is the cause of whatever went wrong after it.
    destination.rethrow_failure();
    throw;
  }
  destination.rethrow_failure();
}

}  // namespace

void write_file(AtomicFile& file, const Record& record, const NewArrays& arrays, const Reader* kept,
                const Execution& execution) {
  std::map<ProductKey, ProductLayout> layouts;
  for (const auto& [key, array] : arrays) layouts.emplace(key, array.layout);
  if (kept != nullptr) {
    for (const auto& [key, layout] : kept->layouts()) {
      if (layout.kept_pixels && layout.kept_pixels != make_layout(key, record).kept_pixels) {
        throw_damaged(kept->path(), key.name() + " has another mask than the products to add");
      }
      layouts.emplace(key, layout);
    }
  }
  ProductSet products;
  for (const auto& entry : layouts) products.insert(entry.first.product);

  Destination destination{file};
  fill_and_close(destination, [&] {
    Handle root = start_file(destination, record, record.config(products));
    ArrayWriter writer(record, destination, execution);
    for (const auto& [key, layout] : layouts) {
      if (arrays.contains(key)) {
        writer.write(create_product(root, layout), arrays.at(key));
      } else {
        writer.copy(create_product(root, layout), *kept, layout);
      }
      writer.add_pixels(root, layout);
    }
    return root;
  });
}

void amend_copy(AtomicFile& file, const Record& record, const NewArrays& arrays,
                const Reader& original, const Execution& execution) {
  ProductSet products;
  for (const auto& entry : arrays) products.insert(entry.first.product);
  for (const auto& entry : original.layouts()) products.insert(entry.first.product);

  Destination destination{file, copy_bytes(RawFile(original.path()), file, execution)};
  try {
    fill_and_close(destination, [&] {
      Handle root = reopen_file(destination, record.config(products));
      ArrayWriter writer(record, destination, execution);
      for (const auto& [key, array] : arrays) {
        const ProductLayout& layout = array.layout;
        const auto stored = original.layouts().find(key);
        const bool is_new = stored == original.layouts().end();
        if (!is_new && stored->second.shape() != layout.shape()) throw Error("a shape differs");
        writer.write(is_new ? create_product(root, layout) : reopen_product(root, layout), array);
        if (is_new) writer.add_pixels(root, layout);
      }
      return root;
    });
  } catch (const Error& error) {
    if (!error.blames_file()) throw;
    throw_damaged(original.path(), std::string("cannot be amended: ") + error.what());
  }
}

std::int64_t estimate_bytes(const ProductLayout& layout) {
  constexpr std::int64_t kHeaders = 1200, kWcsGroup = 4700, kPerChunk = 20;
  const Chunking chunking(layout);
  return kHeaders + (has_wcs(layout) ? kWcsGroup : 0) +
         chunking.count() * (chunking.chunk_size() * layout.real_bytes() + kPerChunk);
}

std::int64_t estimate_pixel_bytes(std::int64_t kept_pixels) {
  if (kept_pixels == 0) return 0;
  const Chunking chunking(kept_pixels);
  return chunking.count() * chunking.chunk_size() * std::int64_t{sizeof(std::int64_t)};
}

}  // namespace spinlens::storage::hdf5
