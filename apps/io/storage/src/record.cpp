#include <utility>

#include "config/write.hpp"
#include "storage/realization.hpp"

namespace spinlens::storage {

Record make_record(const config::Config& config, const Settings& settings, std::int64_t index,
                   std::string digest) {
  std::vector<std::string> tracers;
  tracers.reserve(settings.model.tracers.size());
  for (const Tracer& tracer : settings.model.tracers) tracers.push_back(tracer.name);
  return {index,
          std::move(digest),
          config.output.precision,
          settings.grid,
          [config, index](ProductSet products) {
            // These two go without saying beside lensed_cl.
            if (products.contains(Product::lensed_cl)) {
              products.erase(Product::unlensed_cl);
              products.erase(Product::phi_cl);
            }
            if (products.contains(Product::phi_estimate_cl)) products.erase(Product::phi_cl);
            config::Config own = config;
            own.output.products = std::move(products);
            return config::realization_yaml(own, index);
          },
          observations_of(settings),
          std::move(tracers),
          settings.frame};
}

}  // namespace spinlens::storage
