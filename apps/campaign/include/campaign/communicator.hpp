#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace spinlens::campaign {

/// What passes between the leader and the ranks while realizations are made.
struct Message {
  enum class Kind {
    // To the leader
    worker_is_free,
    progress,  ///< `share` is the sum over the rank's unfinished jobs
    finished,  ///< The same, and `job` is stored
    halted,    ///< The rank has failed or was interrupted
    ended,
    // From the leader
    job,
    no_job,
    halt,
    all_ended,
  };
  Kind kind{};
  int from = 0;
  std::int64_t job = 0;
  double share = 0;
};

/// A process's part of its node.
struct NodeShare {
  /// The processes that divide the node's memory.
  int ranks = 1;
  int threads = 1;
};

/// The processes that share one run: MPI's ranks, or this one alone. Rank 0 is the leader.
/// Only the thread that made a Communicator may call it.
class Communicator {
 public:
  using Strings = std::vector<std::string>;

  Communicator(int rank, int size, NodeShare node) : rank_(rank), size_(size), node_(node) {}
  Communicator(const Communicator&) = delete;
  Communicator& operator=(const Communicator&) = delete;
  virtual ~Communicator() = default;

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] bool is_leader() const { return rank_ == 0; }
  [[nodiscard]] const NodeShare& node() const { return node_; }

  /// Every rank takes the step, and gets all ranks' results, joined in the order of the ranks.
  /// If it throws on any rank, this throws on all of them, so that none is left waiting.
  Strings gather(const std::function<Strings()>& step);
  /// The same for a step without results, which every rank takes, or the leader alone.
  void together(const std::function<void()>& step);
  void by_leader(const std::function<void()>& step);
  /// Whether every rank knows of a failure. After any other, only abort() avoids a hang.
  [[nodiscard]] bool failed_together() const { return failed_together_ || size_ == 1; }

  /// Never waits. Messages from one rank to another keep their order.
  virtual void send(int to, Message message) = 0;
  virtual std::optional<Message> receive() = 0;
  /// Ends every process.
  virtual void abort(int status) = 0;

 protected:
  /// Each rank's bytes.
  virtual Strings all_gather(const std::string& bytes) = 0;

 private:
  int rank_, size_;
  NodeShare node_;
  bool failed_together_ = false;
};

/// Joins the processes that a launcher started with the same `task`, which is any text.
/// Without a launcher it costs nothing. Throws std::invalid_argument if a launcher started several
/// that MPI does not connect, since each would do all the work, unless that work `is_sharded`.
std::unique_ptr<Communicator> join_ranks(const std::string& task, bool is_sharded);

}  // namespace spinlens::campaign
