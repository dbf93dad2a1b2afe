#include "workers/mpi_communicator.hpp"

#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <list>
#include <numeric>
#include <thread>

#include "workers/cores.hpp"

namespace spinlens::campaign {
namespace {

int rank_in(MPI_Comm ranks) {
  int rank = 0;
  MPI_Comm_rank(ranks, &rank);
  return rank;
}

int size_of(MPI_Comm ranks) {
  int size = 0;
  MPI_Comm_size(ranks, &size);
  return size;
}

bool is_complete(MPI_Request& request) {
  int complete = 0;
  MPI_Test(&request, &complete, MPI_STATUS_IGNORE);
  return complete != 0;
}

Communicator::Strings gather_bytes(MPI_Comm ranks, const std::string& bytes) {
  // MPI's own waits spin, and would take the cores of the ranks that are being waited for.
  MPI_Request arrival = MPI_REQUEST_NULL;
  MPI_Ibarrier(ranks, &arrival);
  while (!is_complete(arrival)) std::this_thread::sleep_for(std::chrono::microseconds(200));

  const int own_size = static_cast<int>(bytes.size());
  std::vector<int> sizes(size_of(ranks));
  MPI_Allgather(&own_size, 1, MPI_INT, sizes.data(), 1, MPI_INT, ranks);
  std::vector<int> offsets(sizes.size());
  std::exclusive_scan(sizes.begin(), sizes.end(), offsets.begin(), 0);
  std::string joined(offsets.back() + sizes.back(), '\0');
  MPI_Allgatherv(bytes.data(), own_size, MPI_CHAR, joined.data(), sizes.data(), offsets.data(),
                 MPI_CHAR, ranks);
  Communicator::Strings all;
  for (std::size_t i = 0; i < sizes.size(); ++i) all.push_back(joined.substr(offsets[i], sizes[i]));
  return all;
}

NodeShare share_node() {
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  const int threads = share_of_cores(own_cores(), gather_bytes(node, own_cores()));
  const NodeShare share{size_of(node), within_quota(threads, size_of(node))};
  MPI_Comm_free(&node);
  return share;
}

class MpiCommunicator : public Communicator {
 public:
  MpiCommunicator(MPI_Comm ranks, NodeShare node)
      : Communicator(rank_in(ranks), size_of(ranks), node), ranks_(ranks) {}
  ~MpiCommunicator() override {
    for (Outgoing& outgoing : outbox_) {
      while (!is_complete(outgoing.request)) std::this_thread::yield();
    }
    MPI_Comm_free(&ranks_);
    MPI_Finalize();
  }

  // The analyzer cannot follow a request into the outbox.
  // NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker)
  void send(int to, Message message) override {
    outbox_.remove_if([](Outgoing& outgoing) { return is_complete(outgoing.request); });
    Outgoing& outgoing = outbox_.emplace_back(Outgoing{message});
    MPI_Isend(&outgoing.message, sizeof(Message), MPI_BYTE, to, 0, ranks_, &outgoing.request);
  }
  // NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)

  std::optional<Message> receive() override {
    int arrived = 0;
    MPI_Status status;
    // A probe that finds nothing is what brings in the messages that have come since the last.
    for (int probe = 0; probe < 2 && arrived == 0; ++probe) {
      MPI_Iprobe(MPI_ANY_SOURCE, 0, ranks_, &arrived, &status);
    }
    if (arrived == 0) return std::nullopt;
    Message message;
    MPI_Recv(&message, sizeof message, MPI_BYTE, status.MPI_SOURCE, 0, ranks_, MPI_STATUS_IGNORE);
    message.from = status.MPI_SOURCE;
    return message;
  }

  void abort(int status) override { MPI_Abort(MPI_COMM_WORLD, status); }

 protected:
  Strings all_gather(const std::string& bytes) override { return gather_bytes(ranks_, bytes); }

 private:
  struct Outgoing {
    Message message;
    MPI_Request request = MPI_REQUEST_NULL;
  };

  MPI_Comm ranks_;
  std::list<Outgoing> outbox_;
};

}  // namespace

ProcessManager native_manager() {
#ifdef OPEN_MPI
  return ProcessManager::pmix;
#else
  return ProcessManager::pmi;
#endif
}

MpiWorld join_mpi(const std::string& task) {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  const NodeShare node = share_node();
  const Communicator::Strings tasks = gather_bytes(MPI_COMM_WORLD, task);
  const auto first_with_task = std::find(tasks.begin(), tasks.end(), task) - tasks.begin();
  MPI_Comm ranks = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, static_cast<int>(first_with_task), 0, &ranks);
  return {size_of(MPI_COMM_WORLD), std::make_unique<MpiCommunicator>(ranks, node)};
}

}  // namespace spinlens::campaign
