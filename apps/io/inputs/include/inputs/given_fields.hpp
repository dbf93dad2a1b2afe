#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include <spinlens/core/execution.hpp>
#include <spinlens/lensing/lens.hpp>

#include "config/buffer.hpp"
#include "config/config.hpp"
#include "config/identity.hpp"
#include "formats/diagnostics.hpp"

/// The fields that a config's `input` keys give in the place of drawn ones.
/// A bad file throws config::Error, with the key, the file, the HDU and the cause.
namespace spinlens::inputs {

/// Reads the given fields of one realization after another. One thread may call it at a time.
class GivenFields {
 public:
  /// Opens nothing. A field that states another frame than the grid's `frame` is rotated into it.
  GivenFields(const config::Config& config, std::optional<Frame> frame);
  ~GivenFields();

  /// What Simulator::realize takes as `given`: the CMB in muK, phi (from kappa too) and the curl,
  /// each empty if it is not given. A field is read again only when its path changes.
  /// The views last until the next call.
  /// Throws unless what it has read has the content that `recorded` gives for its key, if any.
  Sky load(std::int64_t index, const Execution& execution = {},
           const config::Identity& recorded = {});

  /// Checks the headers and sizes of every file that the campaign's indices read, at about 0.1 ms a
  /// file, and the values for the first `count` indices. It makes no transform, and holds one file
  /// at a time.
  void check(const Execution& execution = {}, std::int64_t count = config::kMaxCount);

  /// The notes and warnings since the last call. Each kind is made once for a key, not for each of
  /// its files.
  config::Diagnostics take_diagnostics();

  /// Of the fields that have been loaded or checked, the lowest ends.
  [[nodiscard]] const config::GivenEnds& ends() const;

  /// The bytes that the given fields add to a run's peak, going by the files of the first index.
  [[nodiscard]] std::size_t estimate_memory() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace spinlens::inputs
