// The spectra of one realization's weighted maps.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <spinlens/lensing/pseudo_cl.hpp>

#include "observed/survey.hpp"

namespace spinlens::validate {
namespace {

/// The six spectra, with each of TE, EB and TB as the mean of its two orders.
std::vector<double> symmetric_spectra(const Teb<Alm>& a, const Teb<Alm>& b,
                                      const Execution& execution) {
  std::vector<double> cl(6 * (a.t.lmax() + 1L)), mirrored(cl.size());
  cross_spectra(a, b, {cl, 6}, execution);
  if (&a == &b) return cl;
  cross_spectra(b, a, {mirrored, 6}, execution);
  for (std::size_t i = 0; i < cl.size(); ++i) cl[i] = (cl[i] + mirrored[i]) / 2;
  return cl;
}

/// Gathers a channel's splits, under one weight.
class SplitSums {
 public:
  SplitSums(const Transform& transform, const std::vector<double>& weight, int splits)
      : transform_(transform),
        weight_(weight),
        splits_(splits),
        mean_power_(6 * (transform.lmax() + 1L)) {}

  void add(View2<const double> maps, const Execution& execution) {
    Buffer<double> memory(3 * weight_.size());
    const View2<double> weighted(memory, 3);
    for (int c = 0; c < 3; ++c)
      std::ranges::transform(maps[c], weight_, weighted[c].begin(), std::multiplies());
    const int lmax = transform_.lmax();
    Teb<Alm> own{Alm(lmax), Alm(lmax), Alm(lmax)};
    transform_.adjoint_alm2map(weighted, Teb<AlmRef>{own.t, own.e, own.b}, execution);
    const std::vector<double> power = symmetric_spectra(own, own, execution);
    for (std::size_t i = 0; i < power.size(); ++i) mean_power_[i] += power[i] / splits_;
    for (const auto field : {&Teb<Alm>::t, &Teb<Alm>::e, &Teb<Alm>::b}) {
      if ((mean_.*field).empty()) mean_.*field = Alm(lmax);
      const std::span<Complex> sum = (mean_.*field).values();
      for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += (own.*field).values()[i] / splits_;
    }
  }

  /// The mean of the cross spectra between splits, and the noise of their mean from their
  /// differences. With one split, its own spectra are the former.
  void write(std::span<double> signal, std::span<double> noise, const Execution& execution) const {
    const std::vector<double> of_mean = symmetric_spectra(mean_, mean_, execution);
    for (std::size_t i = 0; i < of_mean.size(); ++i) {
      noise[i] = splits_ > 1 ? (mean_power_[i] - of_mean[i]) / (splits_ - 1) : 0;
      if (!signal.empty()) signal[i] = of_mean[i] - noise[i];
    }
  }

  Teb<Alm> take_mean() { return std::move(mean_); }

 private:
  const Transform& transform_;
  const std::vector<double>& weight_;
  double splits_;
  Teb<Alm> mean_;
  std::vector<double> mean_power_;
};

Array read_observed(const storage::Location& location, const ProductKey& key,
                    const Settings& settings) {
  Array maps = storage::read_product(location, key);
  const auto is_usable = [](double value) { return std::abs(value) < 1e30; };
  if (maps.shape == product_shape(key.product, settings) &&
      std::ranges::all_of(maps.real, is_usable)) {
    return maps;
  }
  throw storage::DamagedFile(fmt::format("{}: {} has the wrong shape, or pixels without a value",
                                         location.name(), key.name()));
}

}  // namespace

Array Survey::measure(const storage::Location& location, std::int64_t index,
                      const Execution& execution) {
  const auto count = static_cast<int>(channels.size());
  Array spectra{{noise_row(count), lmax + 1}};
  spectra.real.reset(spectra.shape[0] * spectra.shape[1]);
  const auto rows_from = [&](int row) {
    return std::span<double>(spectra.real).subspan(row * spectra.shape[1], 6 * spectra.shape[1]);
  };
  Realization remade;
  if (given) given->realize(index, {Product::foreground_map}, remade, execution);
  Array& foregrounds = remade[Product::foreground_map];

  std::vector<Teb<Alm>> means;
  for (int later = 0; later < count; ++later) {
    const SurveyChannel& channel = channels[later];
    if (given && !channel.name.empty()) {
      given->realize_part({Product::foreground_map, channel.name}, foregrounds, execution);
    }
    const int splits = channel.instrument->splits;
    const bool is_whitened = splits > 1 && !channel.weights->whitening.empty();
    SplitSums sums(transform, channel.weights->of_signal(), splits);
    SplitSums whitened(transform, channel.weights->whitening, splits);
    for (const Observation& seen : observations_of(settings)) {
      if (seen.channel != channel.name) continue;
      Array maps = read_observed(location, {Product::observed_map, seen.name}, settings);
      for (std::size_t p = 0; p < foregrounds.real.size(); ++p) maps.real[p] -= foregrounds.real[p];
      sums.add({maps.real, 3}, execution);
      if (is_whitened) whitened.add({maps.real, 3}, execution);
    }
    sums.write(rows_from(signal_row(later, later)), rows_from(noise_row(later)), execution);
    if (is_whitened) whitened.write({}, rows_from(noise_row(later)), execution);
    means.push_back(sums.take_mean());
    for (int earlier = 0; earlier < later; ++earlier) {
      std::ranges::copy(symmetric_spectra(means[earlier], means[later], execution),
                        rows_from(signal_row(earlier, later)).begin());
    }
  }
  return spectra;
}

}  // namespace spinlens::validate
