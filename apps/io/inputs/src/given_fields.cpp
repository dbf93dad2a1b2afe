#include "inputs/given_fields.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "field_reader.hpp"
#include "storage/atomic_file.hpp"

namespace spinlens::inputs {

enum class Role { cmb, phi, curl };

// One key that is set, and the file of it that was loaded last.
struct GivenField {
  Role role;
  config::IndexedPath pattern;
  std::unique_ptr<FieldReader> reader;
  FileDiagnostics diagnostics;
  std::filesystem::path loaded_path;
  Coefficients loaded;
  // Its entry in an identity. Empty until one asks for it.
  std::string loaded_content;
};

struct GivenFields::State {
  config::Config config;
  std::optional<Frame> grid_frame;
  std::vector<GivenField> inputs;
  config::GivenEnds ends;
  /// The first file that stated a frame, and that frame.
  std::optional<std::pair<std::string, Frame>> first_stated;

  // Whether a file in this frame must be rotated.
  bool take_frame(GivenField& input, const std::filesystem::path& file,
                  std::optional<Frame> frame) {
    if (!frame) return false;
    if (grid_frame) {
      if (frame == grid_frame) return false;
      input.diagnostics.note("frame", fmt::format("is {}, and is rotated into the grid's {} frame.",
                                                  frame_name(*frame), frame_name(*grid_frame)));
      return true;
    }
    if (!first_stated) first_stated = {file.string(), *frame};
    if (first_stated->second == *frame) return false;
    throw std::invalid_argument(fmt::format(
        "{} is {}, but {} is {}. Set grid.frame to the frame that you want, and the fields of any "
        "other are rotated into it",
        file.string(), frame_name(*frame), first_stated->first, frame_name(first_stated->second)));
  }

  void take_end(const GivenField& input, int lmax) {
    std::optional<int>& end = input.role == Role::cmb ? ends.cmb : ends.phi;
    if (input.role != Role::curl && lmax < end.value_or(config.band_limit())) end = lmax;
  }

  [[nodiscard]] std::filesystem::path path(const GivenField& input, std::int64_t index) const {
    const Seeds seeds = config.seeds();
    return input.pattern.expand(input.role == Role::cmb ? seeds.cmb_sky(index)
                                                        : seeds.phi_sky(index));
  }

  // Runs an action on a file, and puts the key's place before its errors.
  template <class Action>
  auto with_file(GivenField& input, const std::filesystem::path& file, const Action& action) const {
    input.diagnostics.set_file(file.string());
    try {
      return action();
    } catch (const config::Error&) {
      throw;
    } catch (const std::invalid_argument& error) {
      throw config::Error(config.where(input.diagnostics.key()), error.what());
    }
  }

  void load(GivenField& input, const std::filesystem::path& file, const Execution& execution) {
    // The old field goes first, so that the two never take memory together.
    input.loaded_path.clear();
    input.loaded_content.clear();
    input.loaded = {};
    with_file(input, file, [&] {
      input.loaded = input.reader->load(file, input.diagnostics, execution);
      if (take_frame(input, file, input.loaded.frame))
        input.loaded.rotate_into(grid_frame, execution);
    });
    take_end(input, input.loaded.file_lmax);
    input.loaded_path = file;
  }

  // The file is hashed after it is read, and must not have been touched from before the one until
  // after the other. So the hash is that of what was read.
  void load_recorded(GivenField& input, const std::filesystem::path& file,
                     const config::Identity& recorded, const Execution& execution) {
    const std::string& key = input.diagnostics.key();
    const auto content_of = [&](const std::filesystem::path& path) {
      return config::for_key(config, key, [&] { return config::content_of_file(path); });
    };
    if (file != input.loaded_path || input.loaded_content.empty()) {
      const auto version = storage::file_version(file);
      load(input, file, execution);
      if (const auto& window = config.input.kappa_window;
          key == "input.kappa_map" && window.is_absolute()) {
        config::require_unchanged(config, recorded, "input.kappa_window", window,
                                  content_of(window));
      }
      std::string content = content_of(file);
      if (storage::file_version(file) == version) input.loaded_content = std::move(content);
    }
    config::require_unchanged(config, recorded, key, file, input.loaded_content);
  }

  // Runs action(input, file) once for each file that the campaign's first `most` indices read.
  template <class Action>
  void for_each_file(std::int64_t most, const Execution& execution, const Action& action) {
    for (GivenField& input : inputs) {
      const std::int64_t count =
          input.pattern.has_index() ? std::min(config.campaign.count, most) : 1;
      std::filesystem::path previous;
      for (std::int64_t i = 0; i < count; ++i) {
        if (execution.cancelled && execution.cancelled()) throw Cancelled();
        std::filesystem::path file = path(input, config.campaign.first + i);
        if (file != previous) with_file(input, file, [&] { action(input, file); });
        previous = std::move(file);
      }
    }
  }
};

GivenFields::GivenFields(const config::Config& config, std::optional<Frame> frame)
    : state_(std::make_unique<State>(State{config, frame})) {
  const auto add = [&](Role role, const char* key, const config::IndexedPath& pattern,
                       std::unique_ptr<FieldReader> reader) {
    if (pattern) state_->inputs.push_back({role, pattern, std::move(reader), FileDiagnostics(key)});
  };
  const auto& input = config.input;
  add(Role::cmb, "input.cmb_alm", input.cmb_alm, alm_reader(config, Product::unlensed_alm));
  add(Role::phi, "input.phi_alm", input.phi_alm, alm_reader(config, Product::phi_alm));
  add(Role::phi, "input.kappa_alm", input.kappa_alm, alm_reader(config, std::nullopt));
  add(Role::phi, "input.kappa_map", input.kappa_map, kappa_map_reader(config));
  add(Role::curl, "input.curl_alm", input.curl_alm, alm_reader(config, Product::curl_alm));
}

GivenFields::~GivenFields() = default;

Sky GivenFields::load(std::int64_t index, const Execution& execution,
                      const config::Identity& recorded) {
  Sky sky;
  for (GivenField& input : state_->inputs) {
    const std::filesystem::path file = state_->path(input, index);
    if (recorded.contains(input.diagnostics.key())) {
      state_->load_recorded(input, file, recorded, execution);
    } else if (file != input.loaded_path) {
      state_->load(input, file, execution);
    }
    Coefficients& given = input.loaded;
    if (input.role == Role::cmb) {
      sky.cmb = {given.field(0), given.field(1), given.field(2)};
    } else {
      (input.role == Role::phi ? sky.phi : sky.curl) = given.field(0);
    }
  }
  return sky;
}

void GivenFields::check(const Execution& execution, std::int64_t count) {
  // A missing last file is reported at once, not after all the others have been read.
  state_->for_each_file(config::kMaxCount, execution, [&](GivenField& input, const auto& file) {
    state_->take_frame(input, file, input.reader->check_headers(file, input.diagnostics).frame);
  });
  state_->for_each_file(count, execution, [&](GivenField& input, const auto& file) {
    state_->take_end(input, input.reader->check_values(file, input.diagnostics, execution));
  });
}

config::Diagnostics GivenFields::take_diagnostics() {
  config::Diagnostics all;
  for (GivenField& input : state_->inputs) all.append(input.diagnostics.take());
  return all;
}

const config::GivenEnds& GivenFields::ends() const { return state_->ends; }

std::size_t GivenFields::estimate_memory() const {
  std::size_t bytes = 0;
  for (GivenField& input : state_->inputs) {
    const std::filesystem::path file = state_->path(input, state_->config.campaign.first);
    FieldHeaders memory = state_->with_file(
        input, file, [&] { return input.reader->check_headers(file, input.diagnostics); });
    if (memory.frame && state_->grid_frame && memory.frame != state_->grid_frame) {
      memory.temporary = std::max(memory.temporary, rotation_memory(memory.lmax));
    }
    bytes += memory.kept + memory.temporary;
  }
  return bytes;
}

}  // namespace spinlens::inputs
