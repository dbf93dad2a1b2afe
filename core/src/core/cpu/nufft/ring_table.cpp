#include "core/cpu/nufft/ring_table.hpp"

#include <algorithm>

#include "core/base/pages.hpp"
#include "core/base/products.hpp"

namespace spinlens {

RingTable::RingTable(int components, std::span<const int> orders, bool holds_floats,
                     TableMemory memory)
    : components_(components), holds_floats_(holds_floats), starts_{0}, memory_(std::move(memory)) {
  for (const int count : orders) {
    starts_.push_back(starts_.back() + whole_lines(count));
    most_orders_ = std::max(most_orders_, count);
  }
}

void RingTable::allocate(const Execution& execution) {
  if (memory_->size() * sizeof(Complex) < memory()) {
    memory_->reset(memory() / sizeof(Complex));
    touch_pages(std::as_writable_bytes(std::span(*memory_)), execution);
  }
  data_ = memory_->data();
}

View2<Complex> RingTable::take(int row, bool reads, Buffer<Complex>& room) const {
  if (!holds_floats_)
    return {reinterpret_cast<Complex*>(parts<double>(0, row)), components_, orders(row),
            starts_.back()};
  room.reset(components_ * whole_lines(most_orders_));
  const View2<Complex> values(room.data(), components_, orders(row), whole_lines(most_orders_));
  for (int c = 0; reads && c < components_; ++c) {
    widen({parts<float>(c, row), 2 * values[c].size()}, parts_of(values[c]).data());
  }
  return values;
}

void RingTable::put(int row, View2<const Complex> values) const {
  for (int c = 0; holds_floats_ && c < components_; ++c)
    narrow(parts_of(values[c]), parts<float>(c, row));
}

void RingTable::clear(int row) const {
  for (int c = 0; c < components_; ++c) {
    if (holds_floats_) {
      std::fill_n(parts<float>(c, row), 2 * orders(row), 0.0F);
    } else {
      std::fill_n(parts<double>(c, row), 2 * orders(row), 0.0);
    }
  }
}

}  // namespace spinlens
