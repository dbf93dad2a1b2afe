#include "hdf5/writer.hpp"

#include <algorithm>
#include <cstring>
#include <map>
#include <string>

#include "checksums.hpp"
#include "hdf5/driver.hpp"
#include "raw_file.hpp"
#include "seal.hpp"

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
  const hsize_t count = fields.size();
  write_attribute(object, "fields", text_type(width), Handle(H5Screate_simple(1, &count, nullptr)),
                  names.data());

  write_attributes(object, layout_attributes(layout));
}

// A scalar dataset cannot be chunked, so it has a checksum only where it lies in its header. That
// holds under 64 KiB; a longer text becomes an array of one string.
void write_scalar_dataset(hid_t parent, const Card& card) {
  constexpr std::size_t kMostCompactBytes = 65000;
  const Scalar scalar = scalar_of(card.value);
  const Handle properties = creation_properties(H5P_DATASET_CREATE);
  const bool compact = H5Tget_size(scalar.type) <= kMostCompactBytes;
  const hsize_t one = 1;
  if (compact) {
    check(H5Pset_layout(properties, H5D_COMPACT));
  } else {
    check(H5Pset_chunk(properties, 1, &one));
    check(H5Pset_fletcher32(properties));
  }
  const Handle space(compact ? H5Screate(H5S_SCALAR) : H5Screate_simple(1, &one, nullptr));
  Handle dataset(H5Dcreate2(parent, card.key.c_str(), scalar.type, space, H5P_DEFAULT, properties,
                            H5P_DEFAULT));
  check(H5Dwrite(dataset, scalar.type, H5S_ALL, H5S_ALL, H5P_DEFAULT, scalar.bytes));
  dataset.close();
}

void write_config(hid_t file, const std::string& config) {
  write_scalar_dataset(file, {"config", config});
  check(H5Oset_comment_by_name(file, "config", Seal(config).text().c_str(), H5P_DEFAULT));
}

void seal_and_close(Handle& dataset, const Seal& seal) {
  const Lock lock;
  check(H5Oset_comment(dataset, seal.text().c_str()));
  dataset.close();
}

bool has_wcs(const ProductLayout& layout) {
  return layout.grid && !std::holds_alternative<Healpix>(*layout.grid);
}

// Creates a product's group, and returns its empty dataset.
Handle create_product(hid_t file, const ProductLayout& layout) {
  const Lock lock;
  const Chunking chunking(layout);
  const Handle group = create_group(file, layout.key().name());
  describe(group, layout);
  if (layout.grid && has_wcs(layout)) {
    const Handle wcs = create_group(group, "wcs");
    for (const Card& card : grid_header(*layout.grid, layout.frame)) {
      write_scalar_dataset(wcs, card);
    }
  }
  const int rank = static_cast<int>(chunking.dataset_shape().size());
  const Handle properties = creation_properties(H5P_DATASET_CREATE);
  check(H5Pset_chunk(properties, rank, chunking.chunk_shape().data()));
  check(H5Pset_fletcher32(properties));
  const Handle space(H5Screate_simple(rank, chunking.dataset_shape().data(), nullptr));
  Handle dataset(H5Dcreate2(group, "data", element_type(layout, layout.precision), space,
                            H5P_DEFAULT, properties, H5P_DEFAULT));
  describe(dataset, layout);
  return dataset;
}

// Gives each new map with a mask its `pixels`. All are names of one dataset.
class PixelLists {
 public:
  PixelLists(const Record& record, const Destination& destination, const Execution& execution)
      : mask_(mask_of(record.grid)), destination_(destination), execution_(execution) {}

  void add_to(hid_t file, const ProductLayout& layout) {
    if (!layout.kept_pixels) return;
    const std::string name = layout.key().name() + "/pixels";
    if (first_.empty()) {
      write(file, first_ = name);
      return;
    }
    const Lock lock;
    check(H5Lcreate_hard(file, first_.c_str(), file, name.c_str(), H5P_DEFAULT, H5P_DEFAULT));
  }

 private:
  void write(hid_t file, const std::string& name) const {
    const auto size = static_cast<hsize_t>(mask_->kept_count());
    const hsize_t step = std::min(kPixelsInChunk, size);
    Handle dataset = [&] {
      const Lock lock;
      const Handle properties = creation_properties(H5P_DATASET_CREATE);
      check(H5Pset_chunk(properties, 1, &step));
      check(H5Pset_fletcher32(properties));
      return Handle(H5Dcreate2(file, name.c_str(), H5T_STD_I64LE,
                               Handle(H5Screate_simple(1, &size, nullptr)), H5P_DEFAULT, properties,
                               H5P_DEFAULT));
    }();
    // The last entry makes room for the checksum.
    std::vector<std::int64_t> chunk(step + 1);
    std::int64_t pixel = -1;
    Seal seal("pixels");
    for (hsize_t first = 0; first < size; first += step) {
      throw_if_cancelled(execution_);
      for (hsize_t i = 0; i < step; ++i) {
        chunk[i] = first + i < size ? pixel = mask_->next_kept(pixel + 1) : 0;
      }
      const auto body = std::as_bytes(std::span(chunk).first(step));
      chunk.back() = fletcher32(body);
      seal.add(static_cast<std::uint32_t>(chunk.back()));
      const Lock lock;
      check(H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, &first, body.size() + sizeof(std::uint32_t),
                           chunk.data()));
      destination_.rethrow_failure();
    }
    seal_and_close(dataset, seal);
  }

  const Mask* mask_;
  const Destination& destination_;
  const Execution& execution_;
  std::string first_;
};

// A stored product's dataset, if it can take the chunks that encode_chunk makes.
Handle reopen_product(hid_t file, const ProductLayout& layout) {
  const Lock lock;
  const std::string name = layout.key().name();
  H5L_info_t link{};
  for (const std::string& step : {name, name + "/data"}) {
    check(H5Lget_info(file, step.c_str(), &link, H5P_DEFAULT));
    if (link.type != H5L_TYPE_HARD) throw Error(step + " is a link");
  }
  Handle dataset(H5Dopen2(file, (name + "/data").c_str(), H5P_DEFAULT));
  const Handle properties(H5Dget_create_plist(dataset));
  const std::vector<hsize_t> ours = Chunking(layout).chunk_shape();
  std::vector<hsize_t> shape(ours.size());
  check(H5Pget_chunk(properties, static_cast<int>(shape.size()), shape.data()));
  const H5Z_filter_t filter =
      check(H5Pget_filter2(properties, 0, nullptr, nullptr, nullptr, 0, nullptr, nullptr));
  if (shape != ours || H5Pget_nfilters(properties) != 1 || filter != H5Z_FILTER_FLETCHER32 ||
      H5Tequal(Handle(H5Dget_type(dataset)), element_type(layout, layout.precision)) <= 0) {
    throw Error(name + " has been stored anew");
  }
  return dataset;
}

// Makes a chunk as HDF5's filter would: the numbers, padding, then their checksum. Doing it here
// is several times as fast, and needs no lock. Returns the checksum.
std::uint32_t encode_chunk(std::span<const double> reals, Precision precision,
                           std::span<std::byte> chunk) {
  const auto body = chunk.first(chunk.size() - sizeof(std::uint32_t));
  std::size_t used = reals.size_bytes();
  if (precision == Precision::float64) {
    std::memcpy(body.data(), reals.data(), used);
  } else {
    used /= 2;
    for (std::size_t i = 0; i < reals.size(); ++i) {
      const auto single = static_cast<float>(reals[i]);
      std::memcpy(&body[i * sizeof single], &single, sizeof single);
    }
  }
  std::memset(body.data() + used, 0, body.size() - used);
  const std::uint32_t sum = fletcher32(body);
  std::memcpy(&chunk[body.size()], &sum, sizeof sum);
  return sum;
}

// Where a product's numbers come from: an array, or else the file that is being extended.
struct ProductSource {
  ProductLayout layout;
  const NewArray* array = nullptr;
  const Reader* file = nullptr;
};

void write_chunks(Handle dataset, const Destination& destination, const ProductSource& source,
                  const Execution& execution) {
  const ProductLayout& layout = source.layout;
  const Chunking chunking(layout);
  const auto all = source.array != nullptr ? source.array->reals() : std::span<const double>();
  Buffer<std::byte> encoded(chunking.chunk_size() * layout.real_bytes() + sizeof(std::uint32_t));
  Buffer<double> copied(source.array == nullptr ? chunking.chunk_size() : 0);
  Seal seal(layout.key().name());
  for (std::int64_t number = 0; number < chunking.count(); ++number) {
    throw_if_cancelled(execution);
    const Chunk chunk = chunking[number];
    std::span<const double> reals = copied;
    if (source.array != nullptr) {
      reals = all.subspan(chunk.offset);
    } else {
      source.file->read_chunk(layout, chunk, copied);
    }
    seal.add(encode_chunk(reals.first(chunk.size), layout.precision, encoded));
    const Lock lock;
    check(H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, chunk.start.data(), encoded.size(),
                         encoded.data()));
    destination.rethrow_failure();
  }
  seal_and_close(dataset, seal);
}

Handle start_file(Destination& destination, const Record& record, const std::string& config) {
  const Lock lock;
  Handle file = create_file(destination, creation_properties(H5P_FILE_CREATE));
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

// A string's length is fixed, so the new one needs a new dataset.
void replace_config(hid_t file, const std::string& config) {
  const Lock lock;
  const Handle old(H5Dopen2(file, "config", H5P_DEFAULT));
  check(H5Ldelete(file, "config", H5P_DEFAULT));
  write_config(file, config);
  copy_attributes(old, Handle(H5Dopen2(file, "config", H5P_DEFAULT)));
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
  std::map<ProductKey, ProductSource> sources;
  for (const auto& [key, array] : arrays) {
    sources.emplace(key, ProductSource{array.layout, &array, nullptr});
  }
  if (kept != nullptr) {
    for (const auto& [key, layout] : kept->layouts()) {
      if (layout.kept_pixels && layout.kept_pixels != make_layout(key, record).kept_pixels) {
        throw_damaged(kept->path(), key.name() + " has another mask than the products to add");
      }
      sources.emplace(key, ProductSource{layout, nullptr, kept});
    }
  }
  ProductSet products;
  for (const auto& entry : sources) products.insert(entry.first.product);

  Destination destination{file};
  fill_and_close(destination, [&] {
    Handle root = start_file(destination, record, record.config(products));
    PixelLists pixels(record, destination, execution);
    for (const auto& [key, source] : sources) {
      write_chunks(create_product(root, source.layout), destination, source, execution);
      pixels.add_to(root, source.layout);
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
      Handle root = [&] {
        const Lock lock;
        return open_copy(destination);
      }();
      replace_config(root, record.config(products));
      PixelLists pixels(record, destination, execution);
      for (const auto& [key, array] : arrays) {
        const ProductLayout& layout = array.layout;
        const auto stored = original.layouts().find(key);
        const bool is_new = stored == original.layouts().end();
        if (!is_new && stored->second.shape() != layout.shape()) throw Error("a shape differs");
        write_chunks(is_new ? create_product(root, layout) : reopen_product(root, layout),
                     destination, {layout, &array}, execution);
        if (is_new) pixels.add_to(root, layout);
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
  constexpr auto kStep = static_cast<std::int64_t>(kPixelsInChunk);
  const std::int64_t padded =
      kept_pixels <= kStep ? kept_pixels : (kept_pixels + kStep - 1) / kStep * kStep;
  return padded * std::int64_t{sizeof(std::int64_t)};
}

}  // namespace spinlens::storage::hdf5
