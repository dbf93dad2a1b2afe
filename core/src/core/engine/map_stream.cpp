#include "core/engine/map_stream.hpp"

#include <algorithm>
#include <memory>

#include "core/base/products.hpp"
#include "core/harmonics/alm_columns.hpp"

namespace spinlens {
namespace {

// The maps, after then(batch, values) has seen or changed them.
template <class Then>
MapStream followed(MapStream maps, const Then& then) {
  maps.open = [open = maps.open, then] {
    return [read = open(), then](const RingBatch& batch, View2<double> values) {
      read(batch, values);
      then(batch, values);
    };
  };
  return maps;
}

void store_batch(const RingBatch& batch, View2<double> values, MapView<double> maps) {
  for (int c = 0; c < maps.components(); ++c) {
    double* map = maps.start(c);
    for (std::size_t i = 0; i < batch.members.size(); ++i) {
      map[batch.members[i] * maps.parts] = values[c][i];
    }
    batch.for_each_ring(values, [&](int, const Ring& ring, View2<double> own) {
      store_ring(ring, own[c].data(), map, maps.parts);
    });
  }
}

// The place in a map of each pixel of a batch, or -1 for one that a mask leaves out.
std::vector<std::int64_t> places_in(const RingBatch& batch) {
  std::vector<std::int64_t> places(batch.members.begin(), batch.members.end());
  for (const Ring& ring : batch.rings) {
    const std::vector<std::int64_t> own = places_of(ring);
    places.insert(places.end(), own.begin(), own.end());
  }
  return places;
}

void copy_rows(View2<const double> from, View2<double> to) {
  for (int c = 0; c < from.rows(); ++c) std::ranges::copy(from[c], to[c].begin());
}

}  // namespace

MapStream stream_of(MapView<const double> maps) {
  return followed({maps.components()}, [maps](const RingBatch& batch, View2<double> values) {
    for (int c = 0; c < maps.components(); ++c) {
      const double* map = maps.start(c);
      for (std::size_t i = 0; i < batch.members.size(); ++i) {
        values[c][i] = map[batch.members[i] * maps.parts];
      }
      batch.for_each_ring(values, [&](int, const Ring& ring, View2<double> own) {
        load_ring(ring, map, own[c].data(), maps.parts);
      });
    }
  });
}

MapStream stream_of(const MapsIn& maps) {
  if (const auto* doubles = maps.doubles()) return stream_of(MapView<const double>(*doubles, 1));
  const auto read = [floats = *maps.floats()](const RingBatch& batch, View2<double> values) {
    const bool is_stretch = is_one_stretch(batch.rings);
    const auto places = is_stretch ? std::vector<std::int64_t>() : places_in(batch);
    for (int c = 0; c < values.rows(); ++c) {
      if (is_stretch)
        widen(floats[c].subspan(batch.rings.front().first, batch.pixels), values[c].data());
      for (std::size_t p = 0; p < places.size(); ++p)
        values[c][p] = places[p] < 0 ? 0 : floats[c][places[p]];
    }
  };
  return followed({static_cast<int>(maps.rows())}, read);
}

MapStream stacked(const MapStream& first, const MapStream& second) {
  const auto open = [=] {
    return [above = first.open(), below = second.open(), split = first.components](
               const RingBatch& batch, View2<double> values) {
      above(batch, values.rows(0, split));
      below(batch, values.rows(split, values.rows() - split));
    };
  };
  return {first.components + second.components, open,
          [=](const BatchExtent& extent) { return first.memory(extent) + second.memory(extent); }};
}

MapStream changed(const MapStream& maps, const MapStream& others, const Change& change) {
  const auto open = [=] {
    return [read = maps.open(), other = std::make_shared<OpenStream>(others), change](
               const RingBatch& batch, View2<double> values) {
      read(batch, values);
      change(values, other->read(batch));
    };
  };
  return {maps.components, open, [=](const BatchExtent& extent) {
            return maps.memory(extent) + OpenStream::memory(others, extent);
          }};
}

MapStream multiplied(const MapStream& maps, const MapStream& factors) {
  return changed(maps, factors, [](View2<double> values, View2<const double> factor) {
    for (int c = 0; c < values.rows(); ++c) {
      std::ranges::transform(values[c], factor[0], values[c].begin(), std::multiplies());
    }
  });
}

MapStream weighted(const MapStream& maps, const std::vector<double>& ring_weights) {
  return followed(maps, [ring_weights](const RingBatch& batch, View2<double> values) {
    batch.for_each_ring(values, [&](int index, const Ring&, View2<double> own) {
      const double weight = ring_weights[index];
      for (int c = 0; c < own.rows(); ++c) {
        for (double& value : own[c]) value *= weight;
      }
    });
  });
}

MapStream shown(const MapStream& maps, const Meter& meter) {
  return meter ? followed(maps, meter) : maps;
}

// A worker must make many rows before it starts at a new colatitude, so it keeps to a stretch.
void for_each_batch(const MapStream& maps, const RingSchedule& pixels, const BatchVisit& visit,
                    const Execution& execution) {
  PerWorker<OpenStream> streams(execution);
  parallel_stretches(std::ssize(pixels.batches()), execution, [&](std::int64_t index, int worker) {
    const RingBatch& batch = pixels.batches()[index];
    visit(batch, streams.get(worker, maps).read(batch), worker);
  });
}

void write_maps(const MapStream& maps, const RingSchedule& pixels, MapView<double> result,
                const Execution& execution) {
  PerWorker<OpenStream> streams(execution);
  parallel_stretches(std::ssize(pixels.batches()), execution, [&](std::int64_t index, int worker) {
    const RingBatch& batch = pixels.batches()[index];
    OpenStream& stream = streams.get(worker, maps);
    if (result.parts == 1 && is_one_stretch(batch.rings)) {
      stream.read_into(batch, result.values.columns(batch.rings.front().first, batch.pixels));
    } else {
      store_batch(batch, stream.read(batch), result);
    }
  });
}

void write_maps(const MapStream& maps, const RingSchedule& pixels, const MapsOut& result,
                const Execution& execution) {
  if (const auto* doubles = result.doubles())
    return write_maps(maps, pixels, MapView<double>(*doubles, 1), execution);
  const auto store = [floats = *result.floats()](const RingBatch& batch, View2<double> values,
                                                 int) {
    const bool is_stretch = is_one_stretch(batch.rings);
    const auto places = is_stretch ? std::vector<std::int64_t>() : places_in(batch);
    Buffer<float> room(places.size());
    for (int c = 0; c < values.rows(); ++c) {
      round_result(values[c], is_stretch ? &floats[c][batch.rings.front().first] : room.data());
      for (std::size_t p = 0; p < places.size(); ++p) {
        if (places[p] >= 0) floats[c][places[p]] = room[p];
      }
    }
  };
  for_each_batch(maps, pixels, store, execution);
}

std::size_t stream_memory(const MapStream& maps, const RingSchedule& pixels, int workers) {
  BatchExtent extent{.on_rings = !pixels.rings().empty()};
  for (const RingBatch& batch : pixels.batches()) {
    extent.pixels = std::max<std::size_t>(extent.pixels, batch.pixels);
    extent.colatitudes = std::max(extent.colatitudes, batch.theta_high - batch.theta_low);
  }
  // The FFTs of a ring take about four more rings' worth.
  const std::size_t ffts = 4 * extent.pixels / RingSchedule::kMostRings * sizeof(double);
  return std::min<std::size_t>(workers, pixels.batches().size()) *
         (OpenStream::memory(maps, extent) + ffts);
}

MapStream stored(const MapStream& maps, const RingSchedule& pixels, const Execution& execution) {
  const auto memory = std::make_shared<Buffer<double>>(maps.components * pixels.streamed_pixels());
  const auto place = [memory, rows = maps.components](const RingBatch& batch) {
    return View2<double>(*memory, rows).columns(batch.offset, batch.pixels);
  };
  const auto store = [&](const RingBatch& batch, View2<double> values, int) {
    copy_rows(values, place(batch));
  };
  for_each_batch(maps, pixels, store, execution);
  return followed({maps.components}, [place](const RingBatch& batch, View2<double> values) {
    copy_rows(place(batch), values);
  });
}

}  // namespace spinlens
