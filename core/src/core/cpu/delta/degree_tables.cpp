#include "core/cpu/delta/degree_tables.hpp"

#include <mutex>

namespace spinlens {

std::shared_ptr<const DegreeTables> degree_tables(int lmax) {
  static constinit std::mutex mutex;
  // Never destroyed, since a pass may outlive any static.
  static constinit std::shared_ptr<const DegreeTables>* last = nullptr;
  // Nobody waits for the lock, because after a fork its holder may be gone.
  const std::unique_lock lock(mutex, std::try_to_lock);
  if (!lock) return std::make_shared<const DegreeTables>(lmax);
  if (last == nullptr) last = new std::shared_ptr<const DegreeTables>;
  if (!*last || (*last)->lmax != lmax) *last = std::make_shared<const DegreeTables>(lmax);
  return *last;
}

}  // namespace spinlens
