#pragma once

#include <memory>
#include <mutex>
#include <utility>

namespace spinlens {

/// Keeps a workspace from one call to the next. Calls that overlap each get one of their own, and
/// the last to end leaves its own behind.
template <class Workspace>
class Reusable {
 public:
  /// Runs work(workspace). A new workspace is built from the arguments.
  template <class Work, class... Arguments>
  void use(const Work& work, const Arguments&... arguments) const {
    std::unique_ptr<Workspace> workspace = exchange(nullptr);
    if (!workspace) workspace = std::make_unique<Workspace>(arguments...);
    work(*workspace);
    exchange(std::move(workspace));
  }

 private:
  std::unique_ptr<Workspace> exchange(std::unique_ptr<Workspace> workspace) const {
    const std::scoped_lock lock(mutex_);
    return std::exchange(kept_, std::move(workspace));
  }

  mutable std::mutex mutex_;
  mutable std::unique_ptr<Workspace> kept_;
};

}  // namespace spinlens
