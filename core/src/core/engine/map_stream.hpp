#pragma once

#include <functional>
#include <vector>

#include <spinlens/core/parallel.hpp>
#include <spinlens/core/precision.hpp>

#include "core/base/map_view.hpp"
#include "core/plan/ring_schedule.hpp"

namespace spinlens {

namespace gpu {
class Slab;
}

/// The most that one batch holds, and the colatitude that it spans.
struct BatchExtent {
  std::size_t pixels;
  double colatitudes;
  bool on_rings;
};

/// Real maps that are computed a batch at a time, and never stored. A stream is only a recipe: it
/// costs nothing until it is read, and can be read on any grid that its parts serve.
struct MapStream {
  /// Fills in the values of a batch, as (component, pixel), ring after ring. They may lie in the
  /// caller's maps, so it must not read or write past the end of a row.
  using Reader = std::function<void(const RingBatch& batch, View2<double> values)>;
  /// The same for a slab of batches, into the GPU's memory.
  using GpuReader = std::function<void(const gpu::Slab& slab, View2<double> values)>;

  int components = 0;
  /// Makes a reader for one worker. The default leaves the values for `changed` to fill in.
  std::function<Reader()> open = [] { return [](const RingBatch&, View2<double>) {}; };
  /// The bytes that a reader takes.
  std::function<std::size_t(const BatchExtent&)> memory = [](const BatchExtent&) { return 0; };
  /// Null unless the GPU has a quicker way to the same values than through a reader.
  GpuReader on_gpu;
};

/// One worker's reader, with room for its values.
class OpenStream {
 public:
  explicit OpenStream(const MapStream& maps) : components_(maps.components), reader_(maps.open()) {}

  static std::size_t memory(const MapStream& maps, const BatchExtent& extent) {
    return maps.components * extent.pixels * sizeof(double) + maps.memory(extent);
  }

  void read_into(const RingBatch& batch, View2<double> values) { reader_(batch, values); }
  /// The values last until the next call.
  View2<double> read(const RingBatch& batch) {
    const View2<double> values = room_.reset(components_, batch.pixels);
    reader_(batch, values);
    return values;
  }

 private:
  int components_;
  MapStream::Reader reader_;
  BatchValues room_;
};

/// The maps must outlive the stream.
MapStream stream_of(MapView<const double> maps);
MapStream stream_of(const MapsIn& maps);
/// The components of one stream, and then those of another.
MapStream stacked(const MapStream& first, const MapStream& second);

/// Changes the values of a batch by those of other maps. Many workers call it at once.
using Change = std::function<void(View2<double> values, View2<const double> others)>;
MapStream changed(const MapStream& maps, const MapStream& others, const Change& change);
/// Each component times the one map of `factors`.
MapStream multiplied(const MapStream& maps, const MapStream& factors);
/// Each ring times its weight.
MapStream weighted(const MapStream& maps, const std::vector<double>& ring_weights);

/// Looks at the values of batches. Many workers call it at once.
using Meter = std::function<void(const RingBatch& batch, View2<const double> values)>;
/// The same maps, which are shown to the meter, if there is one, as they are read.
MapStream shown(const MapStream& maps, const Meter& meter);

/// Reads every batch once. A worker gets stretches of neighbours, from north to south.
void for_each_batch(const MapStream& maps, const RingSchedule& pixels, const BatchVisit& visit,
                    const Execution& execution);
void write_maps(const MapStream& maps, const RingSchedule& pixels, MapView<double> result,
                const Execution& execution);
void write_maps(const MapStream& maps, const RingSchedule& pixels, const MapsOut& result,
                const Execution& execution);
/// The bytes of any of them.
std::size_t stream_memory(const MapStream& maps, const RingSchedule& pixels, int workers);

/// Reads the maps once, and returns a stream that copies their values, for these pixels alone.
MapStream stored(const MapStream& maps, const RingSchedule& pixels, const Execution& execution);

}  // namespace spinlens
