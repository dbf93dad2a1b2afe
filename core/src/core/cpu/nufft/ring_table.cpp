#include "core/cpu/nufft/ring_table.hpp"

#include <algorithm>
#include <cmath>

#include "core/base/pages.hpp"

namespace spinlens {

// Spins up to 3 share a limit, so that T has the same bits with and without polarization.
OrderLimit::OrderLimit(int lmax, std::span<const int> spins, double epsilon)
    : lmax_(lmax),
      spin_(std::max(*std::max_element(spins.begin(), spins.end()), 3)),
      log_tolerance_(std::log(100 / epsilon)) {}

// Past x = lmax sin(theta) the harmonics fall as J_m(x), so as exp(-0.94 (m - x)^1.5 / sqrt(x)).
// The last term covers small x, where that form does not hold.
int OrderLimit::at(double sin_theta) const {
  const double x = (lmax_ + 0.5) * sin_theta + spin_;
  const double last =
      x + 1.05 * std::cbrt(log_tolerance_ * log_tolerance_ * x) + 0.3 * log_tolerance_;
  return std::min(lmax_, static_cast<int>(last)) + 1;
}

RingTable::RingTable(int components, std::span<const int> orders, TableMemory memory)
    : components_(components),
      starts_{0},
      memory_(memory ? std::move(memory) : std::make_shared<Buffer<Complex>>()) {
  for (const int count : orders) {
    starts_.push_back(starts_.back() + whole_lines(count));
    most_orders_ = std::max(most_orders_, count);
  }
}

void RingTable::allocate(const Execution& execution) {
  if (std::ssize(*memory_) < components_ * starts_.back()) {
    memory_->reset(components_ * starts_.back());
    touch_pages(std::as_writable_bytes(std::span(*memory_)), execution);
  }
  data_ = memory_->data();
}

void RingTable::clear(int row) const {
  for (int c = 0; c < components_; ++c) std::fill_n(this->row(c, row).begin(), orders(row), 0.0);
}

}  // namespace spinlens
