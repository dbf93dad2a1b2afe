#include "record/stored.hpp"

#include <stdexcept>

#include "config/load.hpp"
#include "record/request.hpp"

namespace spinlens::campaign {

ProductSet lacking(const ProductSet& wanted, const storage::Inspection& found) {
  ProductSet lacked;
  for (const Product product : wanted) {
    for (const Product part : with_companions({product})) {
      if (!found.products.contains(part)) lacked.insert(product);
    }
  }
  return lacked;
}

storage::FileFormat other_format(storage::FileFormat format) {
  using storage::FileFormat;
  return format == FileFormat::hdf5 ? FileFormat::fits : FileFormat::hdf5;
}

void refuse_foreign(const storage::Location& location, const config::Identity& expected) {
  std::vector<std::string> lines;
  try {
    const config::Config stored =
        config::load_text({.yaml = storage::read_config(location), .name = location.name()}).base;
    lines = config::differences(config::Identifier(stored).realization(stored.campaign.first),
                                expected);
  } catch (const std::invalid_argument& error) {
    lines.emplace_back(error.what());
  }
  // Its config names the input files, and not what they held then.
  if (lines.empty()) {
    for (const auto& [key, value] : expected) {
      if (value.starts_with("content ")) lines.push_back(key + ": the file may have changed");
    }
  }
  throw std::invalid_argument(conflict_message(location.name(), lines));
}

}  // namespace spinlens::campaign
