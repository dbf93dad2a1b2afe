#include "core/cpu/nufft/ring_table.hpp"

#include <algorithm>

namespace spinlens {

RingTable::RingTable(int components, std::span<const int> orders, TableMemory memory)
    : components_(components), starts_{0}, memory_(std::move(memory)) {
  for (const int count : orders) {
    starts_.push_back(starts_.back() + whole_lines(count));
    most_orders_ = std::max(most_orders_, count);
  }
}

void RingTable::allocate() {
  if (std::ssize(*memory_) < components_ * starts_.back())
    memory_->reset(components_ * starts_.back());
  data_ = memory_->data();
}

void RingTable::clear(int row) const {
  for (int c = 0; c < components_; ++c) std::fill_n(this->row(c, row).begin(), orders(row), 0.0);
}

}  // namespace spinlens
