#include "workers/dispatch.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <numeric>
#include <thread>

namespace spinlens::campaign {
namespace {

using Kind = Message::Kind;
using std::chrono::milliseconds;
using std::chrono::steady_clock;

/// The threads of one process that make realizations. Only their owner may use the communicator,
/// so they leave their messages for it to pass on.
class WorkerPool {
 public:
  WorkerPool(std::span<const Job> jobs, const WorkerAllocation& allocation, bool overwrite)
      : jobs_(jobs), running_(allocation.workers.size()) {
    for (const int threads : allocation.workers) {
      try {
        threads_.emplace_back(&WorkerPool::work, this, threads, allocation.buffers, overwrite);
      } catch (...) {
        halt(std::current_exception());
        post({.kind = Kind::ended});
      }
    }
  }
  ~WorkerPool() { halt(nullptr); }

  /// Takes the leader's answer to a worker that is free.
  void answer(const Message& message) {
    const std::scoped_lock lock(mutex_);
    answers_.push_back(message);
    for_workers_.notify_one();
  }

  /// Cancels what is under way. The first `cause` is what rethrow() throws.
  void halt(std::exception_ptr cause) {
    const std::scoped_lock lock(mutex_);
    if (halted_.exchange(true)) return;
    cause_ = std::move(cause);
    outbox_.push_back({.kind = Kind::halted});
    for_owner_.notify_one();
    for_workers_.notify_all();
  }

  /// Waits a short while for messages, and passes them to the leader.
  void report(Communicator& communicator, const Listener& listener) {
    // The workers wake this thread, but signals and other ranks cannot.
    const milliseconds poll(communicator.size() > 1 ? 2 : 50);
    std::unique_lock lock(mutex_);
    for_owner_.wait_for(lock, poll, [this] { return !outbox_.empty(); });
    std::vector<Message> messages = std::exchange(outbox_, {});
    const std::vector<std::string> warnings = std::exchange(warnings_, {});
    double share = 0;
    for (const auto& entry : shares_) share += entry.second;
    lock.unlock();

    for (const std::string& warning : warnings) listener.warn(warning);
    if (steady_clock::now() >= next_progress_) {
      messages.push_back({.kind = Kind::progress});
      next_progress_ = steady_clock::now() + milliseconds(communicator.is_leader() ? 50 : 500);
    }
    // The rank ends with its last worker. Nothing follows that, so no message is still on its way
    // when the run is over.
    for (const Message& message : messages) {
      if (running_ == 0 || (message.kind == Kind::ended && --running_ > 0)) continue;
      communicator.send(0, {.kind = message.kind, .job = message.job, .share = share});
    }
  }

  void rethrow() {
    const std::scoped_lock lock(mutex_);
    if (cause_) std::rethrow_exception(cause_);
  }

 private:
  void post(const Message& message) {
    const std::scoped_lock lock(mutex_);
    if (message.kind == Kind::finished) shares_.erase(message.job);
    outbox_.push_back(message);
    for_owner_.notify_one();
  }

  std::optional<std::int64_t> ask_for_job() {
    post({.kind = Kind::worker_is_free});
    std::unique_lock lock(mutex_);
    for_workers_.wait(lock, [this] { return halted_ || !answers_.empty(); });
    if (halted_) return std::nullopt;
    const Message next = answers_.front();
    answers_.pop_front();
    return next.kind == Kind::job ? std::optional(next.job) : std::nullopt;
  }

  void make(RealizationWorker& worker, std::int64_t job, int threads) {
    const auto on_progress = [this, job](double share) {
      constexpr double kComputing = 0.9;  // The rest stands for writing.
      const std::scoped_lock lock(mutex_);
      shares_[job] = kComputing * share;
    };
    const auto on_completion = [this, job](const std::exception_ptr& failure) {
      failure ? halt(failure) : post({.kind = Kind::finished, .job = job});
    };
    worker.make(jobs_[job], {threads, [this] { return halted_.load(); }, on_progress},
                on_completion);
  }

  void work(int threads, int buffers, bool overwrite) {
    {
      // It outlives the handler, so that a failure cancels its writes rather than wait for them.
      RealizationWorker worker(overwrite, buffers, [this](const std::string& warning) {
        const std::scoped_lock lock(mutex_);
        warnings_.push_back(warning);
      });
      try {
        while (const auto job = ask_for_job()) make(worker, *job, threads);
      } catch (...) {
        halt(std::current_exception());
      }
    }
    post({.kind = Kind::ended});
  }

  std::span<const Job> jobs_;
  std::size_t running_;
  steady_clock::time_point next_progress_;
  std::atomic<bool> halted_{false};

  std::mutex mutex_;
  std::condition_variable for_workers_, for_owner_;
  std::deque<Message> answers_;
  std::vector<Message> outbox_;
  std::vector<std::string> warnings_;
  /// The finished share of each job that is under way.
  std::map<std::int64_t, double> shares_;
  std::exception_ptr cause_;

  std::vector<std::jthread> threads_;
};

}  // namespace

void dispatch(std::span<const Job> jobs, const WorkerAllocation& allocation, bool overwrite,
              Communicator& communicator, const Execution& execution, const Listener& listener) {
  const auto tell_all = [&](Kind kind) {
    for (int rank = 0; rank < communicator.size(); ++rank) communicator.send(rank, {.kind = kind});
  };
  // The leader alone keeps these: who gets which job, and how far they all are.
  Progress progress{.total = std::ssize(jobs)};
  std::vector<double> shares(communicator.size());
  std::int64_t next = 0;
  int ended = 0;
  bool is_halted = false;

  const std::exception_ptr cancellation = std::make_exception_ptr(Cancelled());
  WorkerPool pool(jobs, allocation, overwrite);
  for (bool is_over = false; !is_over;) {
    if (execution.cancelled && execution.cancelled()) pool.halt(cancellation);
    pool.report(communicator, listener);
    while (const auto message = communicator.receive()) {
      switch (message->kind) {
        case Kind::worker_is_free: {
          const Kind kind = !is_halted && next < progress.total ? Kind::job : Kind::no_job;
          communicator.send(message->from, {.kind = kind, .job = next++});
          break;
        }
        case Kind::finished:
          ++progress.finished;
          progress.latest = jobs[message->job].location().name();
          [[fallthrough]];
        case Kind::progress:
          shares[message->from] = message->share;
          break;
        case Kind::halted:
          if (!std::exchange(is_halted, true)) tell_all(Kind::halt);
          break;
        case Kind::ended:
          if (++ended == communicator.size()) tell_all(Kind::all_ended);
          break;
        case Kind::job:
        case Kind::no_job:
          pool.answer(*message);
          break;
        case Kind::halt:
          pool.halt(cancellation);
          break;
        case Kind::all_ended:
          is_over = true;
      }
    }
    const double done =
        std::accumulate(shares.begin(), shares.end(), static_cast<double>(progress.finished));
    progress.share = std::max(progress.share, done / static_cast<double>(progress.total));
    if (communicator.is_leader()) listener.progress(progress);
  }
  communicator.together([&] { pool.rethrow(); });
}

}  // namespace spinlens::campaign
