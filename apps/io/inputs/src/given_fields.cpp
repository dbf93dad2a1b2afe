#include "inputs/given_fields.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <utility>

#include "config/prepare.hpp"
#include "field_reader.hpp"
#include "formats/file.hpp"
#include "formats/words.hpp"
#include "shelf.hpp"
#include "storage/atomic_file.hpp"
#include "storage/realization.hpp"

namespace spinlens::inputs {

enum class Role { cmb, phi, curl, foreground, shell };

// One key that is set, and the file of it that was loaded last.
struct GivenField {
  Role role;
  config::InputFile file;
  std::unique_ptr<FieldReader> reader;
  // All shells share theirs, so that each kind of remark is made once.
  std::shared_ptr<FileDiagnostics> diagnostics;
  std::filesystem::path loaded_path;
  Coefficients loaded;
  // Its entry in an identity. Empty until one asks for it.
  std::string loaded_content;
  // For a foreground: its name, and whether the shelf holds the values of `loaded`.
  std::string name;
  bool is_shelved = false;
};

struct GivenFields::State {
  State(config::Config of, std::optional<Frame> frame) : config(std::move(of)), grid_frame(frame) {}

  config::Config config;
  std::optional<Frame> grid_frame;
  std::vector<GivenField> inputs;
  std::size_t first_shell = 0;
  config::GivenEnds ends;
  /// The first file that stated a frame, and that frame.
  std::optional<std::pair<std::string, Frame>> first_stated;
  FileDiagnostics of_tables{""};
  Shelf shelf{static_cast<std::size_t>(3 * alm_size(config.lmax))};

  // Whether a file in this frame must be rotated.
  bool take_frame(GivenField& input, const std::filesystem::path& file,
                  std::optional<Frame> frame) {
    if (!frame) return false;
    if (grid_frame) {
      if (frame == grid_frame) return false;
      input.diagnostics->note("frame",
                              fmt::format("is {}, and is rotated into the grid's {} frame.",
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
    // Where planes are drawn, the lens goes on past the end of a shell.
    const bool is_lens = input.role == Role::shell && config.planes.count == 0;
    if (input.role == Role::shell) ends.shells[&input - &inputs[first_shell]] = lmax;
    std::optional<int>& end = input.role == Role::cmb ? ends.cmb : ends.phi;
    if ((input.role <= Role::phi || is_lens) && lmax < end.value_or(config.band_limit()))
      end = lmax;
  }

  // Runs an action on a file, and puts the key's place before its errors.
  template <class Action>
  auto with_file(GivenField& input, const std::filesystem::path& file, const Action& action) const {
    input.diagnostics->set_file(file.string());
    try {
      return action();
    } catch (const std::invalid_argument& error) {
      // That of a map's window names its own key.
      const bool is_named = input.role == Role::shell
                                ? config::contains(error.what(), "planes.window")
                                : input.role != Role::foreground;
      if (is_named && dynamic_cast<const config::Error*>(&error)) throw;
      throw config::Error(config.where(input.diagnostics->key()), error.what());
    }
  }

  void load(GivenField& input, const std::filesystem::path& file, const Execution& execution) {
    // The old field goes first, so that the two never take memory together.
    input.loaded_path.clear();
    input.loaded_content.clear();
    input.loaded = {};
    input.is_shelved = false;
    with_file(input, file, [&] {
      input.loaded = input.reader->load(file, *input.diagnostics, execution);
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
    const std::string& key = input.file.key;
    const auto content_of = [&](const std::filesystem::path& path) {
      return config::for_key(config, key, [&] { return config::content_of_file(path); });
    };
    if (file != input.loaded_path || input.loaded_content.empty()) {
      const auto version = storage::file_version(file);
      load(input, file, execution);
      const bool is_shell = input.role == Role::shell;
      if (const auto& window = is_shell ? config.planes.window : config.input.kappa_window;
          (is_shell || key == "input.kappa_map") && window.is_absolute()) {
        config::require_unchanged(config, recorded,
                                  is_shell ? "planes.window" : "input.kappa_window", window,
                                  content_of(window));
      }
      std::string content = content_of(file);
      if (storage::file_version(file) == version) input.loaded_content = std::move(content);
    }
    config::require_unchanged(config, recorded, key, file, input.loaded_content);
  }

  // Reads the file of a realization, unless it is the last one that was read.
  void update(GivenField& input, std::int64_t index, const config::Identity& recorded,
              const Execution& execution) {
    const std::filesystem::path file = input.file.of(index);
    if (recorded.contains(input.file.key)) {
      load_recorded(input, file, recorded, execution);
    } else if (file != input.loaded_path) {
      load(input, file, execution);
    }
  }

  // Frees the memory of a channel's foreground.
  void put_away(GivenField& input) {
    if (input.loaded.values.empty()) return;
    input.is_shelved = input.is_shelved || shelf.put(input.file.key, input.loaded.values);
    input.loaded.values = {};
  }

  // If that fails, the file will be read again.
  void take_back(GivenField& input, std::int64_t index) {
    Coefficients& given = input.loaded;
    if (!given.values.empty() || input.loaded_path != input.file.of(index)) return;
    given.values.reset(given.fields * alm_size(given.lmax));
    if (!input.is_shelved || !shelf.get(input.file.key, given.values)) input.loaded_path.clear();
  }

  FieldHeaders check_headers(GivenField& input, const std::filesystem::path& file) {
    return with_file(input, file, [&] {
      FieldHeaders headers = input.reader->check_headers(file, *input.diagnostics);
      if (take_frame(input, file, headers.frame)) {
        headers.temporary = std::max(headers.temporary, rotation_memory(headers.lmax));
      }
      return headers;
    });
  }

  void check_values(GivenField& input, const std::filesystem::path& file,
                    const Execution& execution) {
    take_end(input, with_file(input, file, [&] {
               return input.reader->check_values(file, *input.diagnostics, execution);
             }));
  }

  // Only the first tables that earn a warning are heard.
  void check_tables(std::int64_t index) {
    if (!config.varies_tables()) return;
    const config::Prepared own = config::prepare_tables(config, index);
    config::require_lens_spectrum(config, own.settings.model, config.output.products, index);
    const std::vector<std::string>& warnings = own.diagnostics.warnings;
    if (!warnings.empty()) of_tables.append("warnings", {.warnings = warnings});
  }

  // Runs action(path) once for each file of a key that the campaign's first `most` indices read.
  template <class Action>
  void for_each_file(const config::InputFile& file, std::int64_t most, const Execution& execution,
                     const Action& action) const {
    const std::int64_t count = file.pattern.has_index() ? std::min(config.campaign.count, most) : 1;
    std::filesystem::path previous;
    for (std::int64_t i = 0; i < count; ++i) {
      storage::throw_if_cancelled(execution);
      std::filesystem::path path = file.of(config.campaign.first + i);
      if (path != previous) action(path);
      previous = std::move(path);
    }
  }
};

GivenFields::GivenFields(const config::Config& config, const Settings& settings)
    : state_(std::make_unique<State>(config, settings.frame)) {
  const auto add = [&](Role role, const config::InputFile& file,
                       std::unique_ptr<FieldReader> reader) {
    state_->inputs.push_back(
        {role, file, std::move(reader), std::make_shared<FileDiagnostics>(file.key)});
  };
  for (const config::InputFile& file : config.field_files()) {
    if (file.key == "input.cmb_alm")
      add(Role::cmb, file, alm_reader(config, Product::unlensed_alm));
    if (file.key == "input.phi_alm") add(Role::phi, file, alm_reader(config, Product::phi_alm));
    if (file.key == "input.kappa_alm") add(Role::phi, file, alm_reader(config, std::nullopt));
    if (file.key == "input.kappa_map") add(Role::phi, file, kappa_map_reader(config));
    if (file.key == "input.curl_alm") add(Role::curl, file, alm_reader(config, Product::curl_alm));
  }
  for (const auto& [name, keys] : config.foregrounds) {
    if (keys.spectra) continue;
    for (const config::InputFile& file : config.foreground_files(name)) {
      add(Role::foreground, file, foreground_reader(state_->config, name, file.channel));
      state_->inputs.back().name = name;
    }
  }
  if (!config.traces_planes()) return;
  const int lmax = planes_band_limit(settings);
  if (lmax < config.band_limit()) state_->ends.phi = lmax;
  state_->ends.shells.assign(config.planes.shells.size(), lmax);
  state_->first_shell = state_->inputs.size();
  const auto of_shells = std::make_shared<FileDiagnostics>("planes.shells");
  for (int k = 0; const config::InputFile& file : config.shell_files()) {
    state_->inputs.push_back(
        {Role::shell, file, shell_reader(state_->config, k++, lmax), of_shells});
  }
}

GivenFields::~GivenFields() = default;

Sky GivenFields::load(std::int64_t index, const Execution& execution,
                      const config::Identity& recorded) {
  Sky sky;
  for (GivenField& input : state_->inputs) {
    if (input.role >= Role::foreground) continue;
    state_->update(input, index, recorded, execution);
    Coefficients& given = input.loaded;
    if (input.role == Role::cmb) {
      sky.cmb = {given.field(0), given.field(1), given.field(2)};
    } else {
      (input.role == Role::phi ? sky.phi : sky.curl) = given.field(0);
    }
  }
  return sky;
}

Alm GivenFields::shell(int shell, std::int64_t sky, const Execution& execution,
                       const config::Identity& recorded) {
  GivenField& input = state_->inputs.at(state_->first_shell + shell);
  input.loaded_path.clear();
  state_->update(input, sky, recorded, execution);
  const Coefficients read = std::exchange(input.loaded, {});
  Alm delta(read.lmax);
  std::ranges::copy(read.values, delta.values().begin());
  return delta;
}

void GivenFields::load_foregrounds(std::int64_t index, const Execution& execution,
                                   const config::Identity& recorded) {
  for (GivenField& input : state_->inputs) {
    if (input.role != Role::foreground) continue;
    if (input.file.channel.empty()) {
      state_->update(input, index, recorded, execution);
    } else if (input.file.of(index) != input.loaded_path) {
      state_->check_headers(input, input.file.of(index));
    }
  }
}

Teb<AlmView> GivenFields::foreground(const std::string& name, std::int64_t index,
                                     const std::string& channel, const Execution& execution,
                                     const config::Identity& recorded) {
  GivenField* wanted = nullptr;
  for (GivenField& input : state_->inputs) {
    if (input.name != name) continue;
    if (input.file.channel.empty() || input.file.channel == channel) {
      wanted = &input;
    } else {
      state_->put_away(input);
    }
  }
  if (wanted == nullptr) throw std::logic_error("no file gives the foreground " + name);
  state_->take_back(*wanted, index);
  state_->update(*wanted, index, recorded, execution);
  return {wanted->loaded.field(0), wanted->loaded.field(1), wanted->loaded.field(2)};
}

void GivenFields::check(const Execution& execution, std::int64_t count) {
  State& state = *state_;
  const config::Config& config = state.config;
  // A missing last file is reported at once, not after all the others have been read.
  for (GivenField& input : state.inputs) {
    state.for_each_file(input.file, config::kMaxCount, execution,
                        [&](const auto& path) { state.check_headers(input, path); });
  }
  for (const config::InputFile& file : config.indexed_files()) {
    state.for_each_file(
        file, config.varies_tables() ? config::kMaxCount : 0, execution, [&](const auto& path) {
          config::for_key(config, file.key, [&] { return config::open_file(path); });
        });
  }
  std::size_t shelved = 0;
  for (GivenField& input : state.inputs) {
    state.for_each_file(input.file, count, execution,
                        [&](const auto& path) { state.check_values(input, path, execution); });
    if (input.file.channel.empty() || config.channels.size() == 1) continue;
    shelved += state.check_headers(input, input.file.of(config.campaign.first)).kept;
  }
  if (shelved > 0) {
    state.of_tables.append("shelf",
                           {.notes = {fmt::format("each worker keeps {:.0f} MB of the channels' "
                                                  "foregrounds in a temporary file, in TMPDIR",
                                                  std::ceil(static_cast<double>(shelved) / 1e6))}});
  }
  for (std::int64_t i = 1; config.varies_tables() && i < std::min(count, config.campaign.count);
       ++i) {
    storage::throw_if_cancelled(execution);
    state.check_tables(config.campaign.first + i);
  }
}

void GivenFields::check_own_files(std::int64_t index, const Execution& execution) {
  for (GivenField& input : state_->inputs) {
    if (!input.file.pattern.has_index()) continue;
    state_->check_headers(input, input.file.of(index));
    state_->check_values(input, input.file.of(index), execution);
  }
  state_->check_tables(index);
}

config::Diagnostics GivenFields::take_diagnostics() {
  config::Diagnostics all = state_->of_tables.take();
  for (GivenField& input : state_->inputs) all.append(input.diagnostics->take());
  return all;
}

const config::GivenEnds& GivenFields::ends() const { return state_->ends; }

InputMemory GivenFields::estimate_memory() const {
  InputMemory memory;
  std::map<std::string, std::size_t> held;
  std::size_t of_shell = 0;
  for (GivenField& input : state_->inputs) {
    const FieldHeaders own =
        state_->check_headers(input, input.file.of(state_->config.campaign.first));
    if (input.role == Role::shell) {
      of_shell = std::max(of_shell, own.kept + own.temporary);
      continue;
    }
    if (input.role != Role::foreground) {
      memory.fields += own.kept + own.temporary;
      continue;
    }
    held[input.name] = std::max(held[input.name], own.kept);
    const bool is_read_first = input.file.channel.empty() && !input.file.pattern.has_index();
    std::size_t& reading = is_read_first ? memory.first_reading : memory.later_reading;
    reading = std::max(reading, own.temporary);
  }
  memory.fields += of_shell;
  for (const auto& entry : held) memory.foregrounds += entry.second;
  return memory;
}

}  // namespace spinlens::inputs
