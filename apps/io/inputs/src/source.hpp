#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>

#include <spinlens/core/execution.hpp>

#include "coefficients.hpp"
#include "config/config.hpp"
#include "remark_book.hpp"

namespace spinlens::inputs {

/// In bytes: what load() returns, and what more it takes while it works.
struct Footprint {
  std::size_t kept = 0, passing = 0;
};

/// How the files of one `input` key become coefficients. Failures throw std::invalid_argument.
class Source {
 public:
  Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  /// Checks the headers, which also tell the memory that the file will take.
  virtual Footprint check_headers(const std::filesystem::path& file, RemarkBook& remarks) = 0;
  virtual void check_values(const std::filesystem::path& file, RemarkBook& remarks,
                            const Execution& execution) {
    load(file, remarks, execution);
  }
  /// The CMB in muK, or a potential.
  virtual Coefficients load(const std::filesystem::path& file, RemarkBook& remarks,
                            const Execution& execution) = 0;
};

/// `product` is unlensed_alm, phi_alm or curl_alm, or none for the a_lm of the convergence.
std::unique_ptr<Source> alm_source(const config::Config& config, std::optional<Product> product);
std::unique_ptr<Source> kappa_map_source(const config::Config& config);

}  // namespace spinlens::inputs
