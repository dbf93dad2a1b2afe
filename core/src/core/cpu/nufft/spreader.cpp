#include "core/cpu/nufft/spreader.hpp"

#include <algorithm>

#include <spinlens/core/parallel.hpp>

namespace spinlens {

Spreader::Spreader(OversampledTables& tables)
    : tables_(tables),
      kernels_(stencil_kernels()),
      transform_(tables.plan().stencil, tables.plan().sizes),
      rows_(tables) {}

void Spreader::add(const PointStrip& points, View2<const double> values) {
  kernels_.spread(tables_.plan().stencil, rows_.window(*size_), points.theta.data(),
                  points.phi.data(), values);
}

void Spreader::begin(RowRange owned) {
  owned_ = owned;
  cleared_ = owned.first;
}

// The size is the one that an Interpolator takes, which makes this its exact transpose.
void Spreader::cover(RowRange wanted, int finished) {
  const RowSize& size = tables_.plan().size_for(wanted);
  flush_before(&size == size_ ? finished : rows_.range().end);
  size_ = &size;
  rows_.extend(wanted, [&](int, void* row) {
    rows_.for_each_component(row, [&](int, auto* cells) {
      std::fill_n(cells - kRowMargin, row_stride(size.length, 64 / sizeof(*cells)), 0);
    });
  });
}

void Spreader::finish() {
  flush_before(rows_.range().end);
  for (; cleared_ < owned_.end; ++cleared_) tables_.table().clear(cleared_);
}

void Spreader::flush_before(int end) {
  rows_.drop_before(end, [&](int r, void* row) {
    if (r < owned_.first || r >= owned_.end) return;
    for (; cleared_ <= r; ++cleared_) tables_.table().clear(cleared_);
    const View2<Complex> orders = tables_.table().take(r, true, row_);
    rows_.for_each_component(
        row, [&](int c, auto* cells) { transform_.add_oversampled(cells, *size_, orders[c]); });
    tables_.table().put(r, orders);
  });
}

void spread_batches(OversampledTables& tables, const RingSchedule& schedule,
                    std::span<const double> margins,
                    const std::function<void(const RingBatch&, Spreader&, int worker)>& visit,
                    const Execution& execution) {
  tables.allocate(execution);
  const auto batches = schedule.batches();
  const int count = static_cast<int>(batches.size());
  std::vector<RowRange> reach(count);
  std::vector<int> finished(count + 1, tables.table().rows());
  for (int b = count - 1; b >= 0; --b) {
    const double margin = margins.empty() ? 0 : margins[b];
    reach[b] =
        tables.plan().rows_for(batches[b].theta_low - margin, batches[b].theta_high + margin);
    finished[b] = std::min(reach[b].first, finished[b + 1]);
  }

  // Bands of equal numbers of pixels. They are few, since the work at their edges is done twice.
  const int workers = worker_count(execution);
  const std::int64_t bands = workers == 1 ? 1 : std::max(workers, std::min(3 * workers, 48));
  std::vector<int> edges{0};
  for (const RingBatch& batch : batches) {
    const int middle = (reach[batch.index].first + reach[batch.index].end) / 2;
    if (batch.offset * bands >= std::ssize(edges) * schedule.geometry().pixel_count() &&
        middle > edges.back()) {
      edges.push_back(middle);
    }
  }
  edges.push_back(tables.table().rows());

  PerWorker<Spreader> spreaders(execution);
  parallel_for(std::ssize(edges) - 1, execution, [&](std::int64_t band, int worker) {
    const RowRange owned{edges[band], edges[band + 1]};
    const auto touches = [&](RowRange rows) {
      return rows.first < owned.end && rows.end > owned.first;
    };
    Spreader& spreader = spreaders.get(worker, tables);
    spreader.begin(owned);
    const auto first = std::find_if(reach.begin(), reach.end(), touches) - reach.begin();
    for (auto b = first; finished[b] < owned.end; ++b) {
      poll_cancellation();
      // A batch that misses the band may still change the size of the rows.
      spreader.cover(reach[b], finished[b]);
      if (touches(reach[b])) visit(batches[b], spreader, worker);
    }
    spreader.finish();
  });
}

}  // namespace spinlens
