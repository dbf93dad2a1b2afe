#include <fmt/format.h>
#include <fmt/ranges.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <stdexcept>

#include "arrays.hpp"
#include "campaign/status.hpp"
#include "config/prepare.hpp"
#include "products.hpp"
#include "released.hpp"
#include "text.hpp"

namespace spinlens::python {
namespace {

campaign::Campaign chosen_campaign(const std::string& directory, const std::string& variant) {
  std::vector<std::string> names;
  for (campaign::Campaign& found : campaign::find_campaigns(directory)) {
    if (found.variant == variant) return std::move(found);
    if (!found.variant.empty()) names.push_back(found.variant);
  }
  if (names.empty()) throw std::invalid_argument(directory + " has no variants");
  throw std::invalid_argument(fmt::format("{} holds the variants '{}'. Pass one of them as variant",
                                          directory, fmt::join(names, "', '")));
}

/// A campaign on disk, as it was when this was made.
class StoredCampaign {
 public:
  StoredCampaign(const nb::bytes& directory, const std::string& variant) {
    const std::string path = string_of(directory);
    run_released(0, [&](const Execution& execution) {
      campaign_ = chosen_campaign(path, variant);
      status_ = campaign::read_status(campaign_, storage::Depth::structure, execution);
    });
  }

  [[nodiscard]] const campaign::Campaign& campaign() const { return campaign_; }
  [[nodiscard]] const std::vector<std::int64_t>& indices() const { return status_.finished; }

  [[nodiscard]] nb::object damage() const {
    std::vector<std::string> causes;
    for (const auto& entry : status_.damaged) causes.push_back(entry.second);
    return messages_of(causes);
  }

  [[nodiscard]] std::vector<std::string> products() const {
    std::vector<std::string> names;
    for (const ProductKey& key : first_keys()) names.push_back(key.name());
    return names;
  }

  /// Also returns whether it is stored in single precision.
  [[nodiscard]] nb::tuple read(std::int64_t index, const std::string& name) const {
    if (status_.damaged.contains(index)) throw std::invalid_argument(status_.damaged.at(index));
    const storage::Location location = campaign_.location(index);
    Array array;
    bool is_single = false;
    run_released(0, [&](const Execution& /*execution*/) {
      const std::optional<ProductKey> key = find_product_key(name);
      if (!key || !std::filesystem::exists(location.file(*key))) refuse(index, name);
      is_single = storage::read_layout(location, *key).precision == Precision::float32;
      array = storage::read_product(location, *key);
    });
    return nb::make_tuple(product_to_numpy(std::move(array)), is_single);
  }

  /// HEALPix maps list their pixels. For any other grid, only the mask's own file has them.
  [[nodiscard]] nb::object pixels() const {
    const config::Config& config = campaign_.config;
    if (config.grid.mask.empty()) return nb::none();
    for (const ProductKey& key : first_keys()) {
      if (product_info(key.product).kind != ProductKind::map) continue;
      const Geometry grid = storage::read_grid(campaign_.location(indices().front()), key);
      if (grid.mask() != nullptr) return kept_pixels({.grid = grid});
    }
    const config::Prepared prepared = config::prepare_grid(config);
    if (prepared.tables.at("grid.mask") != campaign_.manifest.identity.at("grid.mask")) {
      throw config::Error(config.where("grid.mask"), "has changed since the run");
    }
    return kept_pixels(prepared.settings);
  }

  [[nodiscard]] std::optional<Frame> frame() const {
    for (const ProductKey& key : first_keys()) {
      const auto stated = storage::read_layout(campaign_.location(indices().front()), key).frame;
      if (stated) return stated;
    }
    return std::nullopt;
  }

 private:
  [[nodiscard]] std::set<ProductKey> first_keys() const {
    if (indices().empty()) return {};
    return storage::inspect(campaign_.location(indices().front())).keys;
  }

  [[noreturn]] void refuse(std::int64_t index, const std::string& name) const {
    std::vector<std::string> held;
    for (const ProductKey& key : storage::inspect(campaign_.location(index)).keys) {
      held.push_back(key.name());
    }
    throw config::Error(campaign_.location(index).name(),
                        held.empty()
                            ? fmt::format("there is no realization {}", index)
                            : fmt::format("holds no {}, only {}", name, fmt::join(held, ", ")));
  }

  campaign::Campaign campaign_;
  campaign::CampaignStatus status_;
};

// The name of the grid's class in Python, and its arguments.
nb::tuple grid_arguments(const config::Config& config) {
  using namespace nb::literals;
  const auto& grid = config.grid;
  const nb::handle dict(reinterpret_cast<PyObject*>(&PyDict_Type));
  if (grid.type == config::GridType::healpix) {
    const char* ordering = grid.ordering == Ordering::ring ? "ring" : "nested";
    return nb::make_tuple("Healpix", dict("nside"_a = grid.nside, "ordering"_a = ordering));
  }
  if (grid.type == config::GridType::equiangular) {
    return nb::make_tuple("Equiangular", dict("ntheta"_a = grid.ntheta, "nphi"_a = grid.nphi));
  }
  const char* variant = grid.variant == CarVariant::cc ? "cc" : "fejer1";
  return nb::make_tuple(
      "Car", dict("resolution_arcmin"_a = grid.resolution_arcmin, "variant"_a = variant,
                  "declination"_a = grid.declination, "right_ascension"_a = grid.right_ascension));
}

}  // namespace

void bind_campaign(nb::module_& module) {
  nb::class_<StoredCampaign>(module, "Campaign")
      .def(nb::init<const nb::bytes&, const std::string&>())
      .def("indices", &StoredCampaign::indices)
      .def("damage", &StoredCampaign::damage)
      .def("products", &StoredCampaign::products)
      .def("read", &StoredCampaign::read)
      .def("pixels", &StoredCampaign::pixels)
      .def("frame", &StoredCampaign::frame)
      .def("grid",
           [](const StoredCampaign& self) { return grid_arguments(self.campaign().config); })
      .def("yaml", [](const StoredCampaign& self) {
        return message_of(self.campaign().manifest.config_yaml);
      });
}

}  // namespace spinlens::python
