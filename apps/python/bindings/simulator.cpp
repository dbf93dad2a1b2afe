#include <fmt/format.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <stdexcept>
#include <string>

#include <spinlens/core/machine.hpp>
#include <spinlens/lensing/products.hpp>

#include "arrays.hpp"
#include "config/buffer.hpp"
#include "config/load.hpp"
#include "config/planes.hpp"
#include "config/prepare.hpp"
#include "config/write.hpp"
#include "inputs/configured_simulator.hpp"
#include "products.hpp"
#include "released.hpp"
#include "text.hpp"

namespace spinlens::python {
namespace {

using OptionalName = std::optional<std::string>;
/// Real numbers in the place of a file, with the names of their columns and their WCS.
using GivenReals =
    std::tuple<Contiguous<const double>, std::vector<std::string>, std::vector<Card>>;

/// One campaign of a config, with its tables read.
struct PreparedConfig {
  config::Config config;
  config::Prepared prepared;
};

PreparedConfig prepare_variant(const config::ConfigSet& configs, const OptionalName& variant,
                               const std::optional<Geometry>& geometry = std::nullopt) {
  if (!variant && configs.has_variants()) {
    std::string names;
    for (const auto& run : configs.runs) names += (names.empty() ? "'" : ", '") + run.variant + "'";
    throw std::invalid_argument(
        fmt::format("the config has variants, and only they run. Pass one as variant: {}", names));
  }
  config::Config chosen = variant ? configs.variant(*variant) : configs.runs.front();
  for (const auto& entry : chosen.origins) {
    if (!geometry || !entry.first.starts_with("grid.")) continue;
    throw config::Error(chosen.where(entry.first),
                        "cannot be given beside this kind of grid object");
  }
  chosen.geometry = geometry;
  return {chosen, config::prepare(chosen)};
}

ProductSet products_named(const std::vector<std::string>& names) {
  ProductSet products;
  for (const std::string& name : names) {
    const std::optional<Product> product = find_product(name);
    if (!product) {
      std::string known;
      for (const auto& info : all_products()) known.append(known.empty() ? "" : ", ") += info.name;
      throw std::invalid_argument(fmt::format("'{}' is not a product. These are: {}", name, known));
    }
    products.insert(*product);
  }
  return products;
}

template <class Number>
std::shared_ptr<config::GivenArray> copy_array(const Contiguous<const Number>& values,
                                               Buffer<Number> Array::*numbers) {
  auto array = std::make_shared<config::GivenArray>();
  array->shape.assign(values.shape_ptr(), values.shape_ptr() + values.ndim());
  ((*array).*numbers).reset(values.size());
  std::copy_n(values.data(), values.size(), ((*array).*numbers).begin());
  return array;
}

Settings on(Device device, Settings settings) {
  settings.lensing.device = device;
  return settings;
}

/// Makes a campaign's realizations. One thread may call it at a time.
class BoundSimulator {
 public:
  BoundSimulator(const PreparedConfig& chosen, Device device)
      : config_(chosen.config), simulator_(chosen.config, on(device, chosen.prepared.settings)) {}

  nb::dict realize(std::int64_t index, const std::vector<std::string>& names, int threads) {
    const ProductSet products = products_named(names);
    std::map<ProductKey, Array> result;
    run_released(threads, [&](const Execution& execution) {
      check_memory(products, threads);
      Realization whole;
      simulator_.realize(index, products, whole, execution);
      if (checked_products_.insert(products).second) {
        diagnostics_.append(config::short_field_diagnostics(
            config_, simulator_.settings(), products, simulator_.given_ends(), execution));
      }
      for (auto& [product, array] : whole) result.emplace(product, std::move(array));
      for (const ProductKey& key : parts_of(products)) {
        simulator_.realize_part(key, result[key], execution);
      }
    });
    nb::dict arrays;
    for (auto& [key, array] : result)
      arrays[key.name().c_str()] = product_to_numpy(std::move(array));
    return arrays;
  }

  nb::tuple take_diagnostics() {
    diagnostics_.append(simulator_.take_diagnostics());
    return messages_of(std::exchange(diagnostics_, {}));
  }

 private:
  [[nodiscard]] std::vector<ProductKey> parts_of(const ProductSet& products) const {
    std::vector<ProductKey> keys;
    for (const Product product : products) {
      if (!comes_in_parts(product, simulator_.settings())) continue;
      for (const Observation& observation : observations_of(product, simulator_.settings())) {
        keys.emplace_back(product, observation.name);
      }
    }
    return keys;
  }

  // The system would grant the memory, and then kill the interpreter for touching it.
  void check_memory(const ProductSet& products, int threads) {
    if (products == products_that_fit_) return;
    const Settings& settings = simulator_.settings();
    // The estimate has room for one part, but all are returned.
    const auto further_parts = std::max<std::int64_t>(std::ssize(parts_of(products)) - 1, 0);
    const PlanMemory memory = plan_memory(settings, products, threads);
    if (products_that_fit_.empty() && memory.gpu_peak() > 0) check_gpu_memory(memory.gpu_peak());
    const auto needed = static_cast<double>(
        memory.peak() + further_parts * product_bytes(Product::observed_map, settings));
    const MemoryLimit limit = memory_limit();
    const auto usable = static_cast<double>(limit.bytes);
    if (needed > usable) {
      throw std::invalid_argument(
          fmt::format("a realization needs about {:.1f} GB of memory, but {} allows {:.1f} GB",
                      needed / 1e9, limit.source, usable / 1e9));
    }
    products_that_fit_ = products;
  }

  config::Config config_;
  inputs::ConfiguredSimulator simulator_;
  ProductSet products_that_fit_;
  std::set<ProductSet> checked_products_;
  config::Diagnostics diagnostics_;
};

}  // namespace

void bind_simulator(nb::module_& module) {
  using namespace nb::literals;
  nb::class_<PreparedConfig>(module, "PreparedConfig")
      .def("diagnostics",
           [](const PreparedConfig& self) { return messages_of(self.prepared.diagnostics); })
      .def("buffer_diagnostics",
           [](const PreparedConfig& self) {
             config::Diagnostics all =
                 config::buffer_diagnostics(self.config, self.prepared.settings);
             all.append(config::tracing_diagnostics(self.config, self.prepared.settings));
             return messages_of(all);
           })
      .def("unused_instrument_warning",
           [](const PreparedConfig& self) {
             const auto warning = config::unused_instrument_warning(self.config);
             return warning ? message_of(*warning) : nb::none();
           })
      .def("check_products",
           [](const PreparedConfig& self, const std::vector<std::string>& names) {
             return messages_of(config::check_products(self.config, self.prepared.settings,
                                                       products_named(names)));
           })
      .def("yaml",
           [](const PreparedConfig& self) { return message_of(config::to_yaml(self.config)); })
      .def("is_single_precision",
           [](const PreparedConfig& self) {
             return self.config.output.precision == Precision::float32;
           })
      .def("tracers",
           [](const PreparedConfig& self) {
             std::vector<std::string> names;
             for (const Tracer& tracer : self.prepared.settings.model.tracers) {
               names.push_back(tracer.name);
             }
             return names;
           })
      .def("frame", [](const PreparedConfig& self) { return self.prepared.settings.frame; })
      .def("pixels", [](const PreparedConfig& self) { return kept_pixels(self.prepared.settings); })
      .def("products", [](const PreparedConfig& self) {
        std::vector<std::string> names;
        for (const Product product : self.config.output.products) {
          names.emplace_back(product_info(product).name);
        }
        return names;
      });

  module.def(
      "config_of_file",
      [](const nb::bytes& file, const OptionalName& variant) {
        return prepare_variant(config::load(string_of(file)), variant);
      },
      "file"_a, "variant"_a.none());
  module.def(
      "config_of_text",
      [](const nb::bytes& yaml, const nb::bytes& directory,
         const std::map<std::string, Spectra>& spectra,
         const std::map<std::string, GivenReals>& reals,
         const std::map<std::string, Contiguous<const Complex>>& alms,
         const std::optional<Geometry>& geometry, const OptionalName& variant) {
        config::ConfigText text{
            .yaml = string_of(yaml), .directory = string_of(directory), .cite_lines = false};
        for (const auto& [name, cl] : spectra) text.spectra[name] = std::make_shared<Spectra>(cl);
        for (const auto& [name, given] : reals) {
          const auto array = copy_array(std::get<0>(given), &Array::real);
          std::tie(std::ignore, array->columns, array->cards) = given;
          text.arrays[name] = array;
        }
        for (const auto& [name, values] : alms)
          text.arrays[name] = copy_array(values, &Array::complex);
        return prepare_variant(config::load_text(text), variant, geometry);
      },
      "yaml"_a, "directory"_a, "spectra"_a, "reals"_a, "alms"_a, "geometry"_a.none(),
      "variant"_a.none());

  nb::class_<BoundSimulator>(module, "Simulator")
      .def(nb::init<const PreparedConfig&, Device>())
      .def("realize", &BoundSimulator::realize)
      .def("take_diagnostics", &BoundSimulator::take_diagnostics);
}

}  // namespace spinlens::python
