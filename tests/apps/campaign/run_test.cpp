#include "campaign/run.hpp"

#include <doctest/doctest.h>

#include <fstream>

#include "campaign/status.hpp"
#include "config/load.hpp"
#include "record/directory.hpp"
#include "support/scratch.hpp"

using namespace spinlens;
using namespace spinlens::campaign;

namespace {

using Indices = std::vector<std::int64_t>;

struct TinyCampaign {
  Outcome run_with(const std::vector<std::string>& overrides = {}, const RunOptions& options = {},
                   std::int64_t cancel_after = -1) const {
    const config::ConfigText text{.yaml = "{lmax: 8, lmax_buffer: 4, campaign: {count: 6}}",
                                  .directory = scratch.path};
    bool is_cancelled = false;
    const Listener listener{[](const std::string&) {}, [](const std::string&) {},
                            [&](const Progress& progress) {
                              is_cancelled = cancel_after >= 0 && progress.finished >= cancel_after;
                            }};
    return run(config::load_text(text, overrides).runs, options, *join_ranks("", true),
               {.threads = 3, .cancelled = [&] { return is_cancelled; }}, listener);
  }
  [[nodiscard]] CampaignStatus state() const { return read_status(find_campaigns(output).front()); }

  Scratch scratch;
  std::filesystem::path output = scratch.path / "output";
};

}  // namespace

TEST_CASE_FIXTURE(TinyCampaign, "a second run makes only what is missing or damaged") {
  CHECK(run_with({}, {.shard = {1, 2}}).made == 3);
  CHECK(state().finished == Indices{1, 3, 5});
  CHECK(state().missing == Indices{0, 2, 4});
  std::filesystem::resize_file(output / "sim_00003.h5", 500);
  CHECK(state().damaged.contains(3));
  const Outcome outcome = run_with();
  CHECK(outcome.made == 4);
  CHECK(outcome.already_finished == 2);
  CHECK(state().finished.size() == 6);
}

TEST_CASE_FIXTURE(TinyCampaign, "a cancelled run leaves whole files and nothing else") {
  CHECK_THROWS_AS(run_with({"campaign.count=2000"}, {}, 2), Cancelled);
  const CampaignStatus found = state();
  CHECK(found.damaged.empty());
  CHECK(found.finished.size() >= 2);
  CHECK(!found.missing.empty());
  CHECK(list_names(output).size() == found.finished.size() + 1);
}

TEST_CASE_FIXTURE(TinyCampaign, "another config is refused unless it overwrites") {
  run_with();
  CHECK_THROWS_AS(run_with({"campaign.seed=1"}), std::invalid_argument);
  CHECK(run_with({"campaign.seed=1", "campaign.count=4"}, {.overwrite = true}).made == 4);
  CHECK(state().finished == Indices{0, 1, 2, 3});
  CHECK(state().damaged.size() == 2);
}
