#include "campaign/communicator.hpp"

#include <fmt/format.h>

#include <deque>
#include <exception>
#include <stdexcept>

#include <spinlens/core/execution.hpp>

#include "workers/cores.hpp"
#include "workers/launcher.hpp"
#include "workers/mpi_communicator.hpp"

namespace spinlens::campaign {
namespace {

class SingleProcess : public Communicator {
 public:
  explicit SingleProcess(const Launcher& launcher)
      : Communicator(0, 1,
                     {launcher.local_tasks,
                      blind_share_of_cores(launcher.local_tasks, launcher.local_cores)}) {}

  void send(int /*to*/, Message message) override { mailbox_.push_back(message); }
  std::optional<Message> receive() override {
    if (mailbox_.empty()) return std::nullopt;
    const Message message = mailbox_.front();
    mailbox_.pop_front();
    return message;
  }
  void abort(int /*status*/) override {}

 protected:
  Strings all_gather(const std::string& bytes) override { return {bytes}; }

 private:
  std::deque<Message> mailbox_;
};

// The first byte of a rank's answer. A failure outranks the cancellations that it causes.
constexpr char kResult = '0', kCancelled = '1', kBadInput = '2', kFailure = '3';

std::string attempt(const std::function<Communicator::Strings()>& step, int rank) {
  try {
    std::string answer(1, kResult);
    for (const std::string& text : step()) answer += text + '\0';
    return answer;
  } catch (const Cancelled&) {
    return {kCancelled};
  } catch (const std::invalid_argument& error) {
    return kBadInput + std::string(error.what());
  } catch (const std::bad_alloc&) {
    return fmt::format("{}rank {}: out of memory", kFailure, rank);
  } catch (const std::exception& error) {
    return fmt::format("{}rank {}: {}", kFailure, rank, error.what());
  }
}

[[noreturn]] void refuse_copies(const Launcher& launcher, int seen) {
  const bool has_mpi = native_manager() != ProcessManager::none;
  const std::string cause =
      has_mpi ? fmt::format("MPI sees {}", seen) : "this spinlens was built without MPI";
  const char* remedy = has_mpi ? "Use the launcher of the MPI that spinlens was built with "
                                 "(for Slurm, 'srun --mpi=pmix')"
                               : "Build it with -DSPINLENS_MPI=ON";
  throw std::invalid_argument(fmt::format(
      "the launcher started {}{} tasks ({}), but {}, so each would make every realization. {}, or "
      "give each task its own --shard I/{}.",
      launcher.says_tasks ? "" : "at least ", launcher.tasks, launcher.variable, cause, remedy,
      launcher.says_tasks ? std::to_string(launcher.tasks) : "N"));
}

}  // namespace

Communicator::Strings Communicator::gather(const std::function<Strings()>& step) {
  if (size_ == 1) return step();
  const Strings answers = all_gather(attempt(step, rank_));
  const auto worst = std::ranges::max_element(answers, {}, [](const auto& one) { return one[0]; });
  failed_together_ = worst->front() != kResult;
  if (worst->front() == kCancelled) throw Cancelled();
  if (worst->front() == kBadInput) throw std::invalid_argument(worst->substr(1));
  if (worst->front() == kFailure) throw std::runtime_error(worst->substr(1));

  Strings results;
  for (const std::string& answer : answers) {
    for (std::size_t begin = 1; begin < answer.size(); begin += results.back().size() + 1) {
      results.emplace_back(&answer[begin]);
    }
  }
  return results;
}

void Communicator::together(const std::function<void()>& step) {
  gather([&] {
    step();
    return Strings{};
  });
}

void Communicator::by_leader(const std::function<void()>& step) {
  together(is_leader() ? step : [] {});
}

std::unique_ptr<Communicator> join_ranks(const std::string& task, bool is_sharded) {
  undo_default_binding();
  const Launcher launcher = detect_launcher();
  if (launcher.is_alone()) return std::make_unique<SingleProcess>(launcher);

  // Shards can do without MPI, so they never risk starting it under a foreign launcher.
  const bool starts_mpi = launcher.manager != ProcessManager::none &&
                          (!is_sharded || launcher.manager == native_manager());
  MpiWorld world = starts_mpi ? join_mpi(task) : MpiWorld{};
  const bool is_connected =
      launcher.says_tasks ? world.size == launcher.tasks : world.size >= launcher.tasks;
  if (!is_connected && !is_sharded) refuse_copies(launcher, world.size);
  if (world.size > 1) return std::move(world.communicator);
  return std::make_unique<SingleProcess>(launcher);
}

}  // namespace spinlens::campaign
