#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/lens.hpp>

#include "config/config.hpp"

/// The fields that a config's `input` keys give in the place of drawn ones.
/// A bad file throws config::Error, with the key, the file, the HDU and the cause.
namespace spinlens::inputs {

/// What to tell the user. The lines carry no "note:" or "warning:".
struct Remarks {
  /// What was assumed: padding, cutting, a CMB without polarization.
  std::vector<std::string> notes;
  /// What is probably not meant, such as a CMB in the wrong unit.
  std::vector<std::string> warnings;
};

/// Reads the given fields of one realization after another. One thread may call it at a time.
class GivenFields {
 public:
  /// Opens nothing.
  explicit GivenFields(const config::Config& config);
  GivenFields(GivenFields&& other) noexcept;
  GivenFields& operator=(GivenFields&& other) noexcept;
  ~GivenFields();

  /// What Simulator::realize takes as `given`: the CMB in muK, phi (from kappa too) and the curl,
  /// each empty if it is not given. A field is read again only when its path changes.
  /// The views last until the next call.
  Sky load(std::int64_t index, const Execution& execution = {});

  /// Checks every file that the campaign's indices read, before any work starts: its headers, its
  /// size and its values. It makes no transform, and holds one file at a time.
  void check(const Execution& execution = {});
  /// The same for the headers and sizes alone, which takes about 0.1 ms a file.
  void check_headers(const Execution& execution = {});

  /// The diagnostics since the last call. Each kind is made once for a key, not for each of its
  /// files.
  Remarks take_remarks();

  /// The bytes that the given fields add to a run's peak, going by the files of the first index.
  /// `simulation` is what the run takes without them, but only after the first load().
  [[nodiscard]] std::size_t estimate_memory(std::size_t simulation = 0) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace spinlens::inputs
