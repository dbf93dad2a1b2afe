#pragma once

#include <algorithm>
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

/// The fields that a config's `input` keys give in the place of drawn ones, its mass shells, and
/// its foregrounds' maps and a_lm.
/// A bad file throws config::Error, with the key, the file, the HDU and the cause.
namespace spinlens::inputs {

/// What a worker takes for given fields, in bytes.
struct InputMemory {
  /// Of the `input` keys with the reading of one shell, and of the foregrounds that are held.
  std::size_t fields = 0, foregrounds = 0;
  /// What reading a foreground adds, before the first sky is made and at any later time.
  std::size_t first_reading = 0, later_reading = 0;

  /// Together with a Simulator of so many bytes.
  [[nodiscard]] std::size_t peak(std::size_t simulator, bool with_foregrounds) const {
    if (!with_foregrounds) return fields + simulator;
    return fields + foregrounds + std::max(first_reading, later_reading + simulator);
  }
};

/// Reads the given fields of one realization after another. One thread may call it at a time.
class GivenFields {
 public:
  /// Opens nothing. A field that states another frame than the settings' is rotated into it.
  GivenFields(const config::Config& config, const Settings& settings);
  ~GivenFields();

  /// What Simulator::realize takes as `given`: the CMB in muK, phi (from kappa too) and the curl,
  /// each empty if it is not given. A field is read again only when its path changes.
  /// The views last until the next call.
  /// Throws unless what it has read has the content that `recorded` gives for its key, if any.
  Sky load(std::int64_t index, const Execution& execution = {},
           const config::Identity& recorded = {});
  /// What Planes::overdensity returns. No shell is kept.
  Alm shell(int shell, std::int64_t sky, const Execution& execution = {},
            const config::Identity& recorded = {});
  /// Reads the foregrounds that all channels share, and checks the headers of the others.
  void load_foregrounds(std::int64_t index, const Execution& execution = {},
                        const config::Identity& recorded = {});
  /// What Foreground::given returns. Of a path with {channel}, one channel is held in memory. The
  /// others wait in a nameless temporary file, or are read again if there is no room for that.
  Teb<AlmView> foreground(const std::string& name, std::int64_t index, const std::string& channel,
                          const Execution& execution = {}, const config::Identity& recorded = {});

  /// Checks the headers and sizes of every file that the campaign's indices read, at about 0.1 ms a
  /// file, and the values for the first `count` indices. It makes no transform, and holds one file
  /// at a time. It checks tables with {index} too.
  void check(const Execution& execution = {}, std::int64_t count = config::kMaxCount);
  /// The same for the {index} files of one realization.
  void check_own_files(std::int64_t index, const Execution& execution = {});

  /// The notes and warnings since the last call. Each kind is made once for a key, not for each of
  /// its files.
  config::Diagnostics take_diagnostics();

  /// Of the fields that have been loaded or checked, the lowest ends.
  [[nodiscard]] const config::GivenEnds& ends() const;

  /// Going by the files of the first index.
  [[nodiscard]] InputMemory estimate_memory() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace spinlens::inputs
