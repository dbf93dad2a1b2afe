#include "workers/dispatch.hpp"

#include <chrono>
#include <numeric>

#include "workers/worker_pool.hpp"

namespace spinlens::campaign {
namespace {

using Kind = Message::Kind;

/// The leader's part: who gets which job, and how far they all are.
class Dispatcher {
 public:
  Dispatcher(std::span<const Job> jobs, Communicator& communicator)
      : jobs_(jobs),
        communicator_(communicator),
        shares_(communicator.size()),
        progress_{.total = std::ssize(jobs)} {}

  void handle(const Message& message) {
    switch (message.kind) {
      case Kind::worker_is_free:
        if (!halted_ && next_ < std::ssize(jobs_)) {
          communicator_.send(message.from, {.kind = Kind::job, .job = next_++});
        } else {
          communicator_.send(message.from, {.kind = Kind::no_job});
        }
        break;
      case Kind::finished:
        ++progress_.finished;
        progress_.latest = jobs_[message.job].location().name();
        [[fallthrough]];
      case Kind::progress:
        shares_[message.from] = message.share;
        break;
      case Kind::halted:
        if (!std::exchange(halted_, true)) tell_all(Kind::halt);
        break;
      case Kind::ended:
        if (++ended_ == communicator_.size()) tell_all(Kind::all_ended);
        break;
      default:
        break;
    }
  }

  const Progress& progress() {
    const double done =
        std::accumulate(shares_.begin(), shares_.end(), static_cast<double>(progress_.finished));
    progress_.share = std::max(progress_.share, done / static_cast<double>(progress_.total));
    return progress_;
  }

 private:
  void tell_all(Kind kind) {
    for (int rank = 0; rank < communicator_.size(); ++rank)
      communicator_.send(rank, {.kind = kind});
  }

  std::span<const Job> jobs_;
  Communicator& communicator_;
  std::vector<double> shares_;
  Progress progress_;
  std::int64_t next_ = 0;
  int ended_ = 0;
  bool halted_ = false;
};

/// Every rank's part: passes its workers' events to the leader. Nothing follows `ended`, so no
/// message is still on its way when the run is over.
class Reporter {
 public:
  explicit Reporter(Communicator& communicator) : communicator_(communicator) {}

  void report(const PoolEvents& events) {
    if (ended_) return;
    if (events.halted && !std::exchange(halted_, true))
      communicator_.send(0, {.kind = Kind::halted});
    for (const std::int64_t job : events.finished) {
      communicator_.send(0, {.kind = Kind::finished, .job = job, .share = events.share});
    }
    for (int worker = 0; worker < events.freed; ++worker)
      communicator_.send(0, {.kind = Kind::worker_is_free});
    if (const auto now = std::chrono::steady_clock::now(); now >= next_progress_) {
      communicator_.send(0, {.kind = Kind::progress, .share = events.share});
      next_progress_ = now + std::chrono::milliseconds(communicator_.is_leader() ? 50 : 500);
    }
    ended_ = events.ended;
    if (ended_) communicator_.send(0, {.kind = Kind::ended});
  }

 private:
  Communicator& communicator_;
  std::chrono::steady_clock::time_point next_progress_;
  bool halted_ = false, ended_ = false;
};

}  // namespace

void dispatch(std::span<const Job> jobs, const WorkerAllocation& allocation, bool overwrite,
              Communicator& communicator, const Execution& execution, const Listener& listener) {
  // The workers wake this thread, but signals and other ranks cannot.
  const std::chrono::milliseconds poll(communicator.size() > 1 ? 2 : 50);
  const std::exception_ptr cancellation = std::make_exception_ptr(Cancelled());
  WorkerPool pool(jobs, allocation, overwrite);
  Dispatcher dispatcher(jobs, communicator);
  Reporter reporter(communicator);
  for (bool is_over = false; !is_over;) {
    if (execution.cancelled && execution.cancelled()) pool.halt(cancellation);
    const PoolEvents events = pool.wait(poll);
    for (const std::string& warning : events.warnings) listener.warn(warning);
    reporter.report(events);
    while (const auto message = communicator.receive()) {
      switch (message->kind) {
        case Kind::job:
          pool.give(message->job);
          break;
        case Kind::no_job:
          pool.close();
          break;
        case Kind::halt:
          pool.halt(cancellation);
          break;
        case Kind::all_ended:
          is_over = true;
          break;
        default:
          dispatcher.handle(*message);
      }
    }
    if (communicator.is_leader()) listener.progress(dispatcher.progress());
  }
  communicator.together([&] {
    pool.rethrow();
    return Communicator::Strings{};
  });
}

}  // namespace spinlens::campaign
