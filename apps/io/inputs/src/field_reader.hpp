#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>

#include <spinlens/core/execution.hpp>

#include "config/config.hpp"
#include "formats/alm_file.hpp"

namespace spinlens::inputs {

using config::Coefficients;
using config::FileDiagnostics;

/// What a file's headers tell.
struct FieldHeaders {
  /// In bytes: what load() returns, and what more it takes while it works.
  std::size_t kept = 0, temporary = 0;
  /// The band limit of what load() returns.
  int lmax = 0;
  std::optional<Frame> frame;
};

/// How the files or the array of one key become coefficients. Failures throw
/// std::invalid_argument.
class FieldReader {
 public:
  FieldReader() = default;
  FieldReader(const FieldReader&) = delete;
  FieldReader& operator=(const FieldReader&) = delete;
  virtual ~FieldReader() = default;

  /// Checks the headers.
  virtual FieldHeaders check_headers(const std::filesystem::path& file,
                                     FileDiagnostics& diagnostics) = 0;
  /// Returns the highest l that the field has.
  virtual int check_values(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                           const Execution& execution) {
    return load(file, diagnostics, execution).file_lmax;
  }
  /// The CMB in muK, a potential, or a foreground as its law takes it, in the frame that the file
  /// states.
  virtual Coefficients load(const std::filesystem::path& file, FileDiagnostics& diagnostics,
                            const Execution& execution) = 0;
};

/// `product` is unlensed_alm, phi_alm or curl_alm, or none for the a_lm of the convergence.
std::unique_ptr<FieldReader> alm_reader(const config::Config& config,
                                        std::optional<Product> product);
std::unique_ptr<FieldReader> kappa_map_reader(const config::Config& config);
/// Its coefficients are those of the overdensity. The config must outlive the reader.
std::unique_ptr<FieldReader> shell_reader(const config::Config& config, int shell, int planes_lmax);
/// `channel` is that of a path with {channel}. The config must outlive the reader.
std::unique_ptr<FieldReader> foreground_reader(const config::Config& config,
                                               const std::string& name, const std::string& channel);

/// What readers do with any coefficients. The second throws for a value that is not finite.
void drop_imaginary_parts_at_m_zero(Coefficients& given, FileDiagnostics& diagnostics);
void require_usable(Coefficients& given, bool is_potential, const std::filesystem::path& name);
Coefficients copy_of(const Array& array);

}  // namespace spinlens::inputs
