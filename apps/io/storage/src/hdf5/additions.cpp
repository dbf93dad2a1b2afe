#include "hdf5/additions.hpp"

#include <algorithm>

#include "hdf5/opening.hpp"
#include "hdf5/reader.hpp"
#include "metadata.hpp"

namespace spinlens::storage::hdf5 {
namespace {

// The kinds of object that spinlens writes, and all others. A bare dataset has no attributes.
enum class Part { root, product, data, wcs, bare, other };

Part part_within(hid_t group, Part parent, const std::string& name) {
  if (parent == Part::root && name == "config") return Part::bare;
  if (parent == Part::root && key_of_member(group, name)) return Part::product;
  if (parent == Part::product && name == "data") return Part::data;
  if (parent == Part::product && name == "wcs") return Part::wcs;
  if (parent == Part::product && name == "pixels" && check(H5Aexists(group, "kept_pixels")) > 0) {
    return Part::bare;
  }
  if (parent != Part::wcs) return Part::other;
  const auto is_named = [&](const Card& card) { return card.key == name; };
  const bool is_card = std::ranges::any_of(grid_header(Car{60}), is_named) ||
                       std::ranges::any_of(grid_header(Equiangular{3, 4}), is_named);
  return is_card ? Part::bare : Part::other;
}

bool has_other_attributes(hid_t object, Part part) {
  const std::vector<std::string> names = attribute_names(object);
  if (part == Part::wcs || part == Part::bare) return !names.empty();
  // An object that lacks ours is a user's own, under a name that we use too.
  const std::string expected = part == Part::root ? "config_digest" : "fields";
  if (std::ranges::count(names, expected) == 0) return true;
  return !std::ranges::all_of(names, [&](const std::string& name) {
    return part == Part::root ? is_stamp_attribute(name) : is_product_attribute(name);
  });
}

bool has_additions(hid_t parent, const std::string& name, Part part) {
  try {
    const Handle object(H5Oopen(parent, name.c_str(), H5P_DEFAULT));
    if (has_other_attributes(object, part)) return true;
    if (H5Iget_type(object) != H5I_GROUP) return false;
    return std::ranges::any_of(member_names(object), [&](const std::string& member) {
      H5L_info_t link{};
      check(H5Lget_info(object, member.c_str(), &link, H5P_DEFAULT));
      const Part inner = part_within(object, part, member);
      return link.type != H5L_TYPE_HARD || inner == Part::other ||
             has_additions(object, member, inner);
    });
  } catch (const Error& error) {
    return !error.blames_file();
  }
}

}  // namespace

bool holds_additions(const std::filesystem::path& path) {
  try {
    const Handle file = open_file(path);
    const Lock lock;
    return has_additions(file, "/", Part::root);
  } catch (const DamagedFile&) {
    return false;
  }
}

}  // namespace spinlens::storage::hdf5
