#include "core/engine/map_stream.hpp"

#include <algorithm>
#include <memory>

#include "core/base/products.hpp"
#include "core/engine/gpu_streams.hpp"
#include "core/harmonics/alm_columns.hpp"

namespace spinlens {
namespace {

// The maps, after then(batch, values) has seen or changed them.
template <class Then>
MapStream followed(MapStream maps, const Then& then) {
  maps.on_gpu = nullptr;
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

void copy_rows(View2<const double> from, View2<double> to) {
  for (int c = 0; c < from.rows(); ++c) std::ranges::copy(from[c], to[c].begin());
}

// take(batch, stream, worker) for each batch. A worker must make many rows before it starts at a
// new colatitude, so it keeps to a stretch. A GPU makes a slab at once, which the workers then
// fetch.
template <class Take>
void take_batches(const MapStream& maps, const RingSchedule& pixels, const Execution& execution,
                  const Take& take) {
  const auto take_all = [&](const MapStream& source, std::span<const RingBatch> batches,
                            const Execution& part) {
    PerWorker<OpenStream> streams(part);
    parallel_stretches(std::ssize(batches), part, [&](std::int64_t index, int worker) {
      take(batches[index], streams.get(worker, source), worker);
    });
  };
  if (!maps.on_gpu) return take_all(maps, pixels.batches(), execution);
  gpu::for_each_slab(pixels, execution, [&](const gpu::Slab& slab) {
    take_all(held_on_gpu(maps, slab), slab.batches(), slab.execution());
  });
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
  if (gpu::is_resident(maps)) {
    return gpu_stream(static_cast<int>(maps.rows()),
                      [maps](const gpu::Slab& slab, View2<double> to) { slab.load(maps, to); });
  }
  if (const auto* doubles = maps.doubles()) return stream_of(MapView<const double>(*doubles, 1));
  const auto read = [floats = *maps.floats()](const RingBatch& batch, View2<double> values) {
    const bool is_stretch = is_one_stretch(batch.rings);
    const auto places = is_stretch ? std::vector<std::int64_t>() : batch.places();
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
  if (maps.on_gpu) {
    return gpu_stream(maps.components, [=](const gpu::Slab& slab, View2<double> values) {
      maps.on_gpu(slab, values);
      slab.weigh(ring_weights, values);
    });
  }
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
  if (!meter) return maps;
  MapStream seen = followed(maps, meter);
  if (maps.on_gpu) seen.on_gpu = shown_from_gpu(maps.on_gpu, meter);
  return seen;
}

void for_each_batch(const MapStream& maps, const RingSchedule& pixels, const BatchVisit& visit,
                    const Execution& execution) {
  take_batches(maps, pixels, execution,
               [&](const RingBatch& batch, OpenStream& stream, int worker) {
                 visit(batch, stream.read(batch), worker);
               });
}

void write_maps(const MapStream& maps, const RingSchedule& pixels, MapView<double> result,
                const Execution& execution) {
  take_batches(maps, pixels, execution, [&](const RingBatch& batch, OpenStream& stream, int) {
    if (result.parts == 1 && is_one_stretch(batch.rings)) {
      stream.read_into(batch, result.values.columns(batch.rings.front().first, batch.pixels));
    } else {
      store_batch(batch, stream.read(batch), result);
    }
  });
}

void write_maps(const MapStream& maps, const RingSchedule& pixels, const MapsOut& result,
                const Execution& execution) {
  if (gpu::is_resident(result)) {
    return gpu::for_each_slab(pixels, execution, [&](const gpu::Slab& slab) {
      const gpu::Values values(maps.components, slab.pixels());
      read_on_gpu(maps, slab, values.view);
      slab.store(values.view, result);
    });
  }
  if (const auto* doubles = result.doubles())
    return write_maps(maps, pixels, MapView<double>(*doubles, 1), execution);
  const auto store = [floats = *result.floats()](const RingBatch& batch, View2<double> values,
                                                 int) {
    const bool is_stretch = is_one_stretch(batch.rings);
    const auto places = is_stretch ? std::vector<std::int64_t>() : batch.places();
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
  if (maps.on_gpu) return held_on_gpu(maps, pixels, execution);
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
