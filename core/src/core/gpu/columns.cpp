#include "core/gpu/columns.hpp"

#include <spinlens/core/parallel.hpp>

namespace spinlens::gpu {
namespace {

template <class Real>
const Pair<Real>* pairs_of(const AlmSpan<const std::complex<Real>>& alm) {
  return reinterpret_cast<const Pair<Real>*>(alm.values().data());
}

template <class Real>
void launch_load(const Pair<Real>* alm, int lmax, const double* filter, const Panels& to) {
  runtime().launch(LoadAlm<Real>{alm, lmax, filter, to}, 2 * to.rows(), to.orders());
}

// visit(the place of some orders among all coefficients, room for them, each) takes them to or from
// the GPU, where each(call) gives call(m, column) for those orders.
template <class Visit>
void for_each_run(int lmax, const Execution& execution, const Visit& visit) {
  constexpr int kOrders = 16;
  runtime().finish();
  PerWorker<Buffer<Complex>> rooms(execution);
  parallel_for(lmax / kOrders + 1, execution, [&](std::int64_t task, int worker) {
    const int first = static_cast<int>(task) * kOrders, end = std::min(first + kOrders, lmax + 1);
    const auto place = [&](int m) { return alm_index(lmax, m, m); };
    const auto run = std::span(rooms.get(worker, kOrders * (lmax + 1)));
    visit(place(first), run.first(place(end) - place(first)), [&](const AlmSource& call) {
      for (int m = first; m < end; ++m) call(m, run.subspan(place(m) - place(first), lmax + 1 - m));
    });
  });
}

double load_from_host(const AlmSource& source, const Columns& to, const Execution& execution) {
  const int lmax = to.panels.lmax;
  const Array<Number> alm(alm_size(lmax));
  for_each_run(lmax, execution, [&](Index at, std::span<Complex> run, const auto& each) {
    each(source);
    copy_to_gpu(alm.data() + at, run.data(), run.size_bytes());
  });
  launch_load<double>(alm.data(), lmax, nullptr, to.panels);
  return to.largest();
}

}  // namespace

Columns::Columns(int lmax, int spin)
    : array(Panels{nullptr, lmax, spin}.size()), panels{array.data(), lmax, spin} {
  array.clear();
}

bool is_resident(const AlmIn& alm) {
  return alm.visit([](const auto& own) { return is_on_gpu(own.values().data()); });
}

double load_alm(const AlmSource& source, const Columns& to, const Execution& execution) {
  const auto* stored = source.target<StoredSource>();
  if (stored != nullptr && stored->alm.empty()) return 0;
  if (stored == nullptr || !is_resident(stored->alm)) return load_from_host(source, to, execution);

  const Array<double> filter(stored->filter);
  stored->alm.visit(
      [&](const auto& own) { launch_load(pairs_of(own), own.lmax(), filter.data(), to.panels); });
  if (const double largest = to.largest(); largest < kLargestPlain) return largest;
  // The host names the number that is at fault, if one is.
  const Alm copy = copy_of(stored->alm);
  return load_from_host(StoredSource{stored->name, copy, stored->filter}, to, execution);
}

void store_alm(const Columns& from, const AlmSink& sink, const Execution& execution) {
  const int lmax = from.panels.lmax;
  const auto store = [&]<class Real>(Pair<Real>* alm) {
    runtime().launch(StoreAlm<Real>{from.panels, alm}, lmax + 1, lmax + 1);
  };
  const auto* stored = sink.target<StoredSink>();
  if (stored != nullptr && stored->alm.empty()) return;
  const auto store_in_place = [&]<class Real>(const AlmSpan<std::complex<Real>>& own) {
    if (!is_on_gpu(own.values().data())) return false;
    if (std::is_same_v<Real, float>) check_fits_floats(from.largest());
    store(reinterpret_cast<Pair<Real>*>(own.values().data()));
    runtime().finish();
    return true;
  };
  if (stored != nullptr && stored->alm.visit(store_in_place)) return;

  const Array<Number> alm(alm_size(lmax));
  store(alm.data());
  for_each_run(lmax, execution, [&](Index at, std::span<Complex> run, const auto& each) {
    copy_from_gpu(run.data(), alm.data() + at, run.size_bytes());
    each(sink);
  });
}

void load_torus(const TorusCallback& produce, std::span<const Columns> to,
                const Execution& execution) {
  const Panels shape = to.front().panels;
  const Index group_size = 4 * shape.panel_size();
  runtime().finish();
  parallel_for(shape.groups(), execution, [&](std::int64_t group, int worker) {
    const int first = static_cast<int>(group) * kGroupOrders;
    Buffer<Complex> columns(to.size() * kGroupOrders * (shape.lmax + 1));
    const TorusBlock block{first, std::min(kGroupOrders, shape.lmax + 1 - first), shape.lmax,
                           columns.data()};
    produce(block, worker);
    for (int c = 0; c < std::ssize(to); ++c) {
      std::vector<Number> room(group_size);
      const Panels own{room.data(), shape.lmax, to[c].panels.spin};
      for (int i = 0; i < block.orders; ++i) {
        const std::span<const Complex> column = block.column(c, first + i);
        for (int k = 0; k <= shape.lmax; ++k) own(k, i) = {column[k].real(), column[k].imag()};
      }
      copy_to_gpu(to[c].array.data() + group * group_size, room.data(),
                  group_size * sizeof(Number));
    }
  });
}

void power_spectrum(const AlmIn& alm, std::span<double> cl) {
  constexpr int kParts = SumPower<double>::kParts;
  const Index degrees = alm.lmax() + 1;
  const Array<double> sums(kParts * degrees);
  alm.visit([&]<class Real>(const AlmSpan<const std::complex<Real>>& own) {
    runtime().launch(SumPower<Real>{pairs_of(own), own.lmax(), sums.data()}, degrees, kParts);
  });
  std::vector<double> parts(kParts * degrees);
  copy_from_gpu(parts.data(), sums.data(), sums.bytes());
  for (Index l = 0; l < std::min(degrees, std::ssize(cl)); ++l) {
    double sum = 0;
    for (int part = 0; part < kParts; ++part) sum += parts[part * degrees + l];
    cl[l] = sum / static_cast<double>(2 * l + 1);
  }
}

}  // namespace spinlens::gpu
