#pragma once

#include <spinlens/core/view.hpp>

namespace spinlens {

/// Real maps in the shape (map, pixel, part). A complex map has two parts, and counts as two real
/// components.
template <class T>
struct MapView {
  MapView() = default;
  template <class U>
  MapView(View2<U> rows, int parts_per_pixel) : values(rows), parts(parts_per_pixel) {}

  [[nodiscard]] int components() const { return static_cast<int>(values.rows()) * parts; }
  /// The first value of a component. The others follow `parts` apart.
  [[nodiscard]] T* start(int component) const {
    return values[component / parts].data() + component % parts;
  }

  View2<T> values;
  int parts = 1;
};

}  // namespace spinlens
