#include "core/engine/gpu_streams.hpp"

namespace spinlens {
namespace {

// The columns of `held` belong to the pixels of a schedule from `offset` on.
MapStream copying_stream(const gpu::Values& held, std::int64_t offset) {
  auto read = [held, offset](const RingBatch& batch, View2<double> values) {
    gpu::download(held.view.columns(batch.offset - offset, batch.pixels), values);
  };
  MapStream maps{static_cast<int>(held.view.rows()), [read] { return read; }};
  maps.on_gpu = [held, offset](const gpu::Slab& slab, View2<double> values) {
    for (int c = 0; c < values.rows(); ++c) {
      const double* from = &held.view[c][slab.offset() - offset];
      gpu::runtime().launch(gpu::CopyMap<double>{values[c].data(), const_cast<double*>(from)},
                            slab.pixels());
    }
  };
  return maps;
}

}  // namespace

MapStream gpu_stream(int components, const MapStream::GpuReader& read) {
  auto read_batch = [read](const RingBatch& batch, View2<double> values) {
    const gpu::Values room(static_cast<int>(values.rows()), batch.pixels);
    read({{&batch, 1}, {.threads = 1}}, room.view);
    gpu::download(room.view, values);
  };
  return {.components = components, .open = [read_batch] { return read_batch; }, .on_gpu = read};
}

void read_on_gpu(const MapStream& maps, const gpu::Slab& slab, View2<double> values) {
  if (maps.on_gpu) return maps.on_gpu(slab, values);
  PerWorker<OpenStream> streams(slab.execution());
  slab.for_each_batch(values, [&](const RingBatch& batch, View2<double> own, int worker) {
    gpu::upload(streams.get(worker, maps).read(batch), own);
  });
}

MapStream held_on_gpu(const MapStream& maps, const gpu::Slab& slab) {
  const gpu::Values held(maps.components, slab.pixels());
  read_on_gpu(maps, slab, held.view);
  gpu::runtime().finish();
  return copying_stream(held, slab.offset());
}

MapStream held_on_gpu(const MapStream& maps, const RingSchedule& pixels,
                      const Execution& execution) {
  const gpu::Values held(maps.components, pixels.streamed_pixels());
  gpu::for_each_slab(pixels, execution, [&](const gpu::Slab& slab) {
    read_on_gpu(maps, slab, held.view.columns(slab.offset(), slab.pixels()));
  });
  return copying_stream(held, 0);
}

MapStream::GpuReader shown_from_gpu(const MapStream::GpuReader& read, const Meter& meter) {
  return [read, meter](const gpu::Slab& slab, View2<double> values) {
    read(slab, values);
    PerWorker<BatchValues> rooms(slab.execution());
    slab.for_each_batch(values, [&](const RingBatch& batch, View2<double> own, int worker) {
      const View2<double> copy =
          rooms.get(worker).reset(static_cast<int>(own.rows()), batch.pixels);
      gpu::download(own, copy);
      meter(batch, copy);
    });
  };
}

}  // namespace spinlens
