// Which of a campaign's realizations a run has to make.

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <optional>
#include <set>
#include <stdexcept>

#include "inputs/given_fields.hpp"
#include "prepared_campaign.hpp"
#include "record/directory.hpp"
#include "record/request.hpp"
#include "record/stored.hpp"
#include "wording.hpp"

namespace spinlens::campaign {
namespace {

using Strings = Communicator::Strings;

/// Findings travel between ranks as text: the kind, the index and the detail.
std::string encode(const FileFinding& finding) {
  return fmt::format("{}{} {}", static_cast<char>(finding.kind), finding.index, finding.detail);
}

FileFinding decode(const std::string& text) {
  return {static_cast<FileFinding::Kind>(text.front()), std::stoll(text.substr(1)),
          text.substr(text.find(' ') + 1)};
}

class WorkListBuilder {
 public:
  WorkListBuilder(PreparedCampaign& campaign, const RunOptions& options, Communicator& communicator,
                  const Execution& execution)
      : campaign_(campaign),
        config_(campaign.config),
        options_(options),
        communicator_(communicator),
        execution_(execution) {}

  void build(const Listener& listener) {
    identify();
    consult_directory();
    if (identifier_->varies()) identify_inputs();
    const Strings merged = from_leader([&] {
      return Strings{
          format_manifest(merge(recorded_, campaign_.request, config_, options_.overwrite))};
    });
    campaign_.merged = parse_manifest(merged.front());
    for (const auto& entry : campaign_.merged.inputs)
      campaign_.tracked_inputs += std::ssize(entry.second);

    std::vector<FileFinding> findings;
    for (const std::string& text : communicator_.gather([&] { return inspect_files(); })) {
      const FileFinding& finding = findings.emplace_back(decode(text));
      if (!is_asked(finding.index)) continue;
      ++campaign_.tracked_indices;
      if (finding.kind == FileFinding::finished) continue;
      campaign_.pending.push_back({finding.index, finding.kind == FileFinding::damaged});
      campaign_.products.merge(campaign_.merged.products(finding.index));
    }
    const Strings warnings = identifier_->varies()
                                 ? communicator_.gather([&] { return check_input_values(); })
                                 : Strings{};
    communicator_.by_leader([&] {
      if (!warnings.empty()) listener.warn(warnings.front());
      report(findings, listener);
    });
  }

 private:
  Strings from_leader(const std::function<Strings()>& step) {
    return communicator_.gather([&] { return communicator_.is_leader() ? step() : Strings{}; });
  }

  [[nodiscard]] bool is_asked(std::int64_t index) const {
    return index >= config_.campaign.first &&
           index - config_.campaign.first < config_.campaign.count &&
           options_.shard.contains(index);
  }

  /// This rank's part of a list. The parts follow each other in the order of the ranks.
  template <class T>
  [[nodiscard]] std::span<const T> own_part(const std::vector<T>& all) const {
    const auto edge = [&](int rank) {
      return all.data() + all.size() * rank / communicator_.size();
    };
    return {edge(communicator_.rank()), edge(communicator_.rank() + 1)};
  }

  void identify() {
    const Strings digests = communicator_.gather([&] {
      identifier_.emplace(config_);
      config::require_same_tables(config_, campaign_.tables, identifier_->campaign());
      campaign_.request = make_request(config_, identifier_->campaign());
      return Strings{config::digest(campaign_.request.identity)};
    });
    communicator_.by_leader([&] {
      if (std::ranges::count(digests, digests.front()) == std::ssize(digests)) return;
      throw std::invalid_argument("the ranks read different configs or input files");
    });
  }

  /// Besides those asked for, the indices that could show the directory to hold another campaign.
  [[nodiscard]] Strings other_indices() const {
    Strings indices;
    if (recorded_) {
      if (options_.overwrite) return indices;
      merge(recorded_, campaign_.request, config_, false);
      for (const auto& [index, contents] : recorded_->inputs) {
        if (options_.shard.contains(index)) indices.push_back(std::to_string(index));
      }
      return indices;
    }
    const auto& directory = config_.output.directory;
    if (!options_.overwrite &&
        !stored_indices(directory, other_format(config_.output.format)).empty()) {
      throw std::invalid_argument(conflict_message(directory.string(), {"output.format differs"}));
    }
    for (const std::int64_t index : stored_indices(directory, config_.output.format).indices()) {
      indices.push_back(std::to_string(index));
    }
    return indices;
  }

  void consult_directory() {
    const Strings others = from_leader([&] {
      recorded_ = read_manifest(config_.output.directory);
      return other_indices();
    });
    has_record_ = !from_leader([&] { return Strings(recorded_ ? 1 : 0); }).empty();
    for (const std::int64_t index : campaign_.request.indices().indices()) {
      if (is_asked(index)) indices_.push_back(index);
    }
    for (const std::string& text : others) {
      if (const std::int64_t index = std::stoll(text); !is_asked(index)) indices_.push_back(index);
    }
  }

  void identify_inputs() {
    const Strings found = communicator_.gather([&] {
      Strings triples;
      for (const std::int64_t index : own_part(indices_)) {
        storage::throw_if_cancelled(execution_);
        // The inputs of earlier realizations may be thrown away.
        if (!is_asked(index) && !inputs_remain(config_, index)) continue;
        for (const auto& [key, content] : identifier_->indexed_inputs(index)) {
          triples.insert(triples.end(), {std::to_string(index), key, content});
        }
      }
      return triples;
    });
    for (std::size_t i = 0; i < found.size(); i += 3) {
      campaign_.request.inputs[std::stoll(found[i])][found[i + 1]] = found[i + 2];
    }
    const auto gone = std::stable_partition(
        indices_.begin(), indices_.end(),
        [&](std::int64_t index) { return campaign_.request.inputs.contains(index); });
    if (!has_record_) adopt_digests({gone, indices_.end()});
    indices_.erase(gone, indices_.end());
  }

  /// The digests of these realizations cannot be worked out, since the record and their inputs have
  /// both gone. So each file's own is taken, if its config is this one.
  void adopt_digests(const std::vector<std::int64_t>& indices) {
    const Strings pairs = communicator_.gather([&] {
      Strings own;
      for (const std::int64_t index : own_part(indices)) {
        storage::throw_if_cancelled(execution_);
        const storage::Location location = campaign_.location(index);
        const storage::Inspection found = storage::inspect(location);
        if (found.state != storage::State::intact) continue;
        if (config::contradicted_keys(storage::stored_config(location), campaign_.request.identity)
                .empty()) {
          own.insert(own.end(), {std::to_string(index), found.digest});
        } else if (!options_.overwrite) {
          refuse_foreign(location, campaign_.request.identity);
        }
      }
      return own;
    });
    for (std::size_t i = 0; i < pairs.size(); i += 2) {
      campaign_.request.digests[std::stoll(pairs[i])] = pairs[i + 1];
    }
  }

  [[nodiscard]] Strings inspect_files() const {
    const auto depth = [&](std::int64_t index) {
      return options_.verify && is_asked(index) ? storage::Depth::checksums
                                                : storage::Depth::structure;
    };
    const auto location = std::bind_front(&PreparedCampaign::location, &campaign_);
    Strings texts;
    for (const FileFinding& finding :
         inspect_realizations(location, campaign_.merged, own_part(indices_), depth, execution_)) {
      if (finding.kind == FileFinding::foreign && !options_.overwrite) {
        refuse_foreign(campaign_.location(finding.index),
                       campaign_.merged.realization(finding.index));
      }
      texts.push_back(encode(finding));
    }
    return texts;
  }

  /// The values in the {index} files that the run will read. Returns the first warning of each
  /// kind.
  [[nodiscard]] Strings check_input_values() const {
    inputs::GivenFields given(config_, campaign_.settings);
    for (const Pending& pending : own_part(campaign_.pending)) {
      storage::throw_if_cancelled(execution_);
      // check_inputs has read the first.
      if (pending.index != config_.campaign.first) given.check_own_files(pending.index, execution_);
    }
    return given.take_diagnostics().warnings;
  }

  void report(const std::vector<FileFinding>& findings, const Listener& listener) const {
    constexpr int kMostNamed = 10;
    const std::string directory = config_.output.directory.string();

    IndexSet unnamed;
    IndexSet foreign;
    int damaged = 0;
    for (const FileFinding& finding : findings) {
      if (!is_asked(finding.index)) continue;
      if (finding.kind == FileFinding::foreign) foreign.add(finding.index, finding.index);
      if (finding.kind != FileFinding::damaged) continue;
      if (++damaged <= kMostNamed) {
        listener.warn(damage_warning(finding.detail));
      } else {
        unnamed.add(finding.index, finding.index);
      }
    }
    if (!unnamed.empty()) listener.warn("also remaking the damaged " + unnamed.describe());
    if (!foreign.empty()) {
      listener.note(fmt::format("{}: overwriting {}", directory, foreign.describe()));
    }
    report_versions(findings, listener);
    if (!campaign_.request.digests.empty()) {
      listener.note(
          fmt::format("{} had no record, and the input files of {} have gone. Their configs are "
                      "this one, so they count as finished.",
                      directory, counted(std::ssize(campaign_.request.digests), "realization")));
    }
    if (recorded_ && recorded_->identity != campaign_.request.identity) report_stale(listener);
  }

  void report_versions(const std::vector<FileFinding>& findings, const Listener& listener) const {
    const auto& directory = config_.output.directory;
    std::set<std::string> versions;
    if (recorded_ && !stored_indices(directory, config_.output.format).empty()) {
      versions.insert(campaign_.merged.version);
    }
    for (const FileFinding& finding : findings) {
      if (finding.kind == FileFinding::finished || finding.kind == FileFinding::unfinished) {
        versions.insert(finding.detail);
      }
    }
    for (const std::string& version : versions) {
      if (version.empty() || version == SPINLENS_VERSION) continue;
      listener.note(fmt::format(
          "{} has results of spinlens version {}, and this is {}. They need not agree bit "
          "for bit. The changelog says where they can differ by more than lensing.epsilon.",
          directory.string(), version, SPINLENS_VERSION));
    }
  }

  void report_stale(const Listener& listener) const {
    const auto& directory = config_.output.directory;
    IndexSet stored = stored_indices(directory, config::FileFormat::hdf5);
    stored.add(stored_indices(directory, config::FileFormat::fits));
    const IndexSet asked = campaign_.request.indices();
    std::vector<std::int64_t> stale = stored.indices();
    std::erase_if(stale, [&](std::int64_t index) { return asked.contains(index); });
    if (stale.empty()) return;
    listener.warn(fmt::format(
        "{}: realizations {} lie outside campaign.first and count, so they stay as the old config "
        "made them. Remove them, or overwrite them too.",
        directory.string(), IndexSet(stale).describe()));
  }

  PreparedCampaign& campaign_;
  const config::Config& config_;
  const RunOptions& options_;
  Communicator& communicator_;
  const Execution& execution_;
  std::optional<config::Identifier> identifier_;
  bool has_record_ = false;
  /// On the leader alone.
  std::optional<Manifest> recorded_;
  /// Those asked for, and then the other indices.
  std::vector<std::int64_t> indices_;
};

}  // namespace

void list_work(PreparedCampaign& campaign, const RunOptions& options, Communicator& communicator,
               const Execution& execution, const Listener& listener) {
  WorkListBuilder(campaign, options, communicator, execution).build(listener);
}

}  // namespace spinlens::campaign
