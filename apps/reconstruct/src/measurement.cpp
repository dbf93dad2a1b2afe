#include "reconstruct/measurement.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <fstream>

#include "config/identity.hpp"
#include "debiasing.hpp"
#include "inputs/survey_data.hpp"
#include "most_probable.hpp"
#include "storage/atomic_file.hpp"

namespace spinlens::reconstruct {
namespace {

namespace fs = std::filesystem;

FilteredSky filter_data(const Buffer<double>& maps, const fs::path& path, const Settings& settings,
                        ModelEstimator& estimator, const Execution& execution) {
  const int lmax = product_lmax(Product::filtered_alm, settings);
  const std::int64_t size = alm_size(lmax);
  FilteredSky sky{Buffer<Complex>(3 * size)};
  Complex* start = sky.values.data();
  const Filter filter = estimator.optimal_filter(execution);
  config::naming_errors(path.string(), [&] {
    return filter(MapsIn(maps, 3), {{start, lmax}, {start + size, lmax}, {start + 2 * size, lmax}},
                  execution);
  });
  return sky;
}

// One rank's view of a measurement. The spectra of each finished pair lie in a file of their own,
// in a folder whose name follows from all that decides them.
class Work {
 public:
  Work(const Request& request, const Execution& execution)
      : request_(request),
        execution_{execution.threads, execution.cancelled},
        simulations_(request.directory, execution_),
        estimator_(simulations_.settings) {
    std::vector<std::int64_t>& pairs = simulations_.pairs;
    if (!request.data) {
      std::erase(pairs, simulations_.first);
    } else if (simulations_.settings.filtering.data != EstimatorData::observed_map) {
      throw std::invalid_argument(
          "--data needs a campaign with reconstruction.data: observed_map, whose filter it goes "
          "through");
    }
    bands_.emplace(request.edges, std::ssize(pairs), simulations_.settings, estimator_, execution_);
    Buffer<double> maps;
    if (request.data)
      maps = inputs::read_survey_data(*request.data, simulations_.settings, execution_);
    const config::Identity identity{
        {"version", SPINLENS_VERSION},
        {"campaign", config::digest(simulations_.campaign.manifest.identity)},
        {"pairs", fmt::format("{}", fmt::join(pairs, " "))},
        {"data", request.data ? config::content_of_file(*request.data)
                              : std::to_string(simulations_.first)}};
    folder_ = fmt::format("{}.{}.progress", request.output.string(),
                          config::digest(identity).substr(0, 16));
    data_ = request.data
                ? filter_data(maps, *request.data, simulations_.settings, estimator_, execution_)
                : simulations_.filtered(simulations_.first);
  }

  /// The places of the pairs that are not done yet.
  [[nodiscard]] std::vector<std::string> missing() const {
    fs::create_directories(folder_);
    std::vector<std::string> places;
    for (std::size_t place = 0; place < simulations_.pairs.size(); ++place) {
      if (!read(place)) places.push_back(std::to_string(place));
    }
    return places;
  }

  void compute(std::size_t place) {
    const Column values = pair_estimator().spectra(place).values;
    storage::AtomicFile file(file_of(place));
    file.write_at(0, std::as_bytes(std::span(values)));
    file.commit();
  }

  Measurement finish() {
    Debiasing debiasing(bands_.value());
    for (std::size_t place = 0; place < simulations_.pairs.size(); ++place) {
      std::optional<PairSpectra> pair = read(place);
      if (!pair)
        throw std::runtime_error(file_of(place).string() +
                                 " is missing. All ranks must share its folder");
      debiasing.add(std::move(*pair));
    }
    auto [power, phi] = pair_estimator().of_data();
    Measurement result{.settings = simulations_.settings,
                       .data_name = request_.data
                                        ? request_.data->string()
                                        : fmt::format("realization {}", simulations_.first),
                       .pairs = std::ssize(simulations_.pairs),
                       .progress = folder_,
                       .phi = std::move(phi)};
    debiasing.finish(power, estimator_.response_contrast(execution_), result);
    if (simulations_.settings.filtering.method == EstimatorMethod::iterative) {
      pair_estimator_.reset();
      result.iterative = most_probable(request_, simulations_, estimator_, execution_);
    }
    return result;
  }

 private:
  PairEstimator& pair_estimator() {
    return pair_estimator_ ? *pair_estimator_
                           : pair_estimator_.emplace(simulations_, estimator_, data_, execution_);
  }

  [[nodiscard]] fs::path file_of(std::size_t place) const {
    return folder_ / fmt::format("pair_{}", simulations_.pairs[place]);
  }

  [[nodiscard]] std::optional<PairSpectra> read(std::size_t place) const {
    PairSpectra pair(product_lmax(Product::phi_estimate_alm, simulations_.settings) + 1);
    std::ifstream file(file_of(place), std::ios::binary);
    file.read(reinterpret_cast<char*>(pair.values.data()),
              std::ssize(std::as_bytes(std::span(pair.values))));
    return file ? std::optional(std::move(pair)) : std::nullopt;
  }

  const Request& request_;
  Execution execution_;
  Simulations simulations_;
  ModelEstimator estimator_;
  std::optional<Bands> bands_;
  fs::path folder_;
  FilteredSky data_;
  std::optional<PairEstimator> pair_estimator_;
};

}  // namespace

std::optional<Measurement> measure(const Request& request, campaign::Communicator& ranks,
                                   const Execution& execution) {
  std::optional<Work> work;
  ranks.together([&] { work.emplace(request, execution); });
  const std::vector<std::string> missing = ranks.gather(
      [&] { return ranks.is_leader() ? work->missing() : std::vector<std::string>(); });
  ranks.together([&] {
    for (std::size_t i = ranks.rank(); i < missing.size(); i += ranks.size()) {
      if (execution.progress)
        execution.progress(static_cast<double>(i) / static_cast<double>(missing.size()));
      work->compute(std::stoul(missing[i]));
    }
  });
  std::optional<Measurement> result;
  ranks.by_leader([&] { result = work->finish(); });
  return result;
}

}  // namespace spinlens::reconstruct
