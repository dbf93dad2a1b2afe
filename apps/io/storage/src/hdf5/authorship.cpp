// Whether an HDF5 file holds only what spinlens wrote.

#include <algorithm>
#include <cstring>

#include "checksums.hpp"
#include "hdf5/reader.hpp"

namespace spinlens::storage::hdf5 {
namespace {

std::string comment_of(hid_t object) {
  const Lock lock;
  std::string text(check(H5Oget_comment(object, nullptr, 0)), '\0');
  check(H5Oget_comment(object, text.data(), text.size() + 1));
  return text;
}

// The sum that is stored with a chunk. Damage to the chunk's numbers leaves it, and an edit does
// not. Absent if the chunk cannot be ours.
std::optional<std::uint32_t> stored_sum(hid_t dataset, const hsize_t* start,
                                        std::vector<std::byte>& buffer) {
  const Lock lock;
  hsize_t size = 0;
  std::uint32_t filters = 0, sum = 0;
  check(H5Dget_chunk_storage_size(dataset, start, &size));
  if (size < sizeof sum || size > kWorkingMemory / 2) return std::nullopt;
  buffer.resize(size);
#if H5_VERSION_GE(2, 0, 0)
  std::size_t room = size;
  check(H5Dread_chunk2(dataset, H5P_DEFAULT, start, &filters, buffer.data(), &room));
#else
  check(H5Dread_chunk(dataset, H5P_DEFAULT, start, &filters, buffer.data()));
#endif
  std::memcpy(&sum, &buffer[size - sizeof sum], sizeof sum);
  return sum;
}

bool has_seal(hid_t dataset, Seal seal, const Chunking& chunking, const Execution& execution) {
  std::vector<std::byte> buffer;
  for (std::int64_t number = 0; number < chunking.count(); ++number) {
    throw_if_cancelled(execution);
    const auto sum = stored_sum(dataset, chunking[number].start.data(), buffer);
    if (!sum) return false;
    seal.add(*sum);
  }
  return comment_of(dataset) == seal.text();
}

bool is_among(const std::vector<Card>& cards, const std::string& name,
              const std::optional<Value>& value) {
  return std::ranges::any_of(
      cards, [&](const Card& card) { return card.key == name && card.value == value; });
}

// Whether a group has no comment, and each of its members is an object that passes the test.
template <class Test>
bool all_members(hid_t group, const Test& test) {
  return comment_of(group).empty() &&
         std::ranges::all_of(member_names(group), [&](const std::string& name) {
           return is_hard_link(group, name) &&
                  test(name, Handle(H5Oopen(group, name.c_str(), H5P_DEFAULT)));
         });
}

bool has_our_attributes(hid_t object, const ProductLayout& layout) {
  std::vector<Card> ours = layout_attributes(layout);
  ours.push_back({"unit", std::string(layout.info().unit)});
  const Lookup lookup = attributes_of(object);
  return stored_field_names(object) == layout.field_names() &&
         std::ranges::all_of(attribute_names(object), [&](const std::string& name) {
           return name == "fields" || is_among(ours, name, lookup(name));
         });
}

bool is_our_wcs(hid_t group, const std::vector<Card>& ours) {
  return attribute_names(group).empty() &&
         all_members(group, [&](const std::string& name, hid_t card) {
           return attribute_names(card).empty() && is_among(ours, name, dataset_value(card));
         });
}

bool is_our_product(hid_t group, const ProductLayout& layout) {
  return has_our_attributes(group, layout) &&
         all_members(group, [&](const std::string& name, hid_t member) {
           if (name == "data") return has_our_attributes(member, layout);
           if (name == "wcs")
             return layout.grid && is_our_wcs(member, layout.grid->header(layout.frame));
           return name == "pixels" && layout.kept_pixels && attribute_names(member).empty();
         });
}

// All but the arrays and the config's text.
bool has_our_structure(hid_t file, const std::map<ProductKey, ProductLayout>& layouts) {
  const Lock lock;
  const Handle root(H5Gopen2(file, "/", H5P_DEFAULT));
  const auto is_stamp = [](const std::string& name) {
    return std::ranges::count(stamp_attributes({}), name, &Card::key) > 0;
  };
  return std::ranges::all_of(attribute_names(root), is_stamp) &&
         all_members(root, [&](const std::string& name, hid_t member) {
           if (name == "config") return attribute_names(member).empty();
           const std::optional<ProductKey> key = find_product_key(name);
           return key && layouts.contains(*key) && is_our_product(member, layouts.at(*key));
         });
}

// What cannot be read proves nothing.
template <class Proof>
bool succeeds(const Proof& proof) {
  try {
    return proof();
  } catch (const Error&) {
    return false;
  } catch (const DamagedFile&) {
    return false;
  }
}

}  // namespace

bool Reader::is_sealed(const ProductLayout& layout, const Execution& execution) const {
  return succeeds([&] {
    return has_seal(datasets_.at(layout.key()), Seal(layout.key().name()), Chunking(layout),
                    execution);
  });
}

bool Reader::is_older_than_seals() const {
  return (stamp_.version == "0.1.0" || stamp_.version == "0.2.0") && comment_of(config_).empty();
}

bool Reader::can_be_amended() const {
  return !has_bytes_past_its_end_ && succeeds([&] {
    return is_older_than_seals() || comment_of(config_) == Seal(config()).text();
  });
}

Authorship Reader::authorship(const Execution& execution) const {
  if (!can_be_amended() || !succeeds([&] { return has_our_structure(file_, layouts_); })) {
    return Authorship::unproven;
  }
  const bool is_old = is_older_than_seals();
  const auto is_ours = [&](const auto& entry) {
    const ProductLayout& layout = entry.second;
    if (is_old) {
      verify_array(layout, Rejected::not_finite, execution);
      return true;
    }
    if (!is_sealed(layout, execution)) return false;
    return !layout.kept_pixels ||
           has_seal(open_dataset(file_, layout.key().name() + "/pixels"), Seal("pixels"),
                    Chunking(*layout.kept_pixels), execution);
  };
  if (!succeeds([&] { return std::ranges::all_of(layouts_, is_ours); })) {
    return Authorship::unproven;
  }
  return is_old ? Authorship::older_than_seals : Authorship::ours;
}

}  // namespace spinlens::storage::hdf5
