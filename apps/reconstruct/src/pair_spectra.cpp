#include "pair_spectra.hpp"

#include <algorithm>

#include <spinlens/core/harmonics.hpp>

namespace spinlens::reconstruct {
namespace {

// Every rank finds the mean field for itself. With this many skies in each half, its error adds 5%
// to the variance of a band.
constexpr std::size_t kMostInHalf = 20;

// a + factor b
Alm combined(const Alm& a, double factor, const Alm& b) {
  Alm sum(a.lmax());
  std::ranges::transform(AlmView(a).values(), AlmView(b).values(), AlmRef(sum).values().begin(),
                         [&](Complex x, Complex y) { return x + factor * y; });
  return sum;
}

}  // namespace

PairEstimator::PairEstimator(const Simulations& simulations, ModelEstimator& estimator,
                             const FilteredSky& data, const Execution& execution)
    : simulations_(simulations),
      estimator_(estimator),
      data_(data),
      execution_{execution.threads, execution.cancelled},
      lmax_(product_lmax(Product::phi_estimate_alm, simulations.settings)),
      half_count_(std::min(simulations.pairs.size() / 2, kMostInHalf)) {
  for (Estimate& half : halves_) half = {Alm(lmax_), Alm(lmax_)};
  for (std::size_t place = 0; place < 2 * half_count_; ++place) {
    const FilteredSky b = simulations.filtered(simulations.pairs[place] + 1);
    const Estimate own = estimate(b, b);
    Estimate& half = halves_[place % 2];
    for (int p = 0; p < 2; ++p)
      half[p] = combined(half[p], 1 / static_cast<double>(half_count_), own[p]);
  }
}

PairEstimator::Estimate PairEstimator::estimate(const FilteredSky& first,
                                                const FilteredSky& second) {
  Estimate found{Alm(lmax_), Alm(lmax_)};
  estimator_.estimate_between(first.fields(), second.fields(), {found[0], found[1]}, execution_);
  return found;
}

void PairEstimator::add_power(const Alm& first, AlmView second, double factor,
                              std::span<double> cl) const {
  Column own(cl.size());
  cross_spectrum(first, second, own, execution_);
  for (std::size_t l = 0; l < cl.size(); ++l) cl[l] += factor * own[l];
}

PairSpectra PairEstimator::spectra(std::size_t place) {
  const std::vector<std::int64_t>& pairs = simulations_.pairs;
  const FilteredSky a = simulations_.filtered(pairs[place]),
                    b = simulations_.filtered(pairs[place] + 1);
  PairSpectra cl(lmax_ + 1);
  const auto add_twice = [&](Term term, const FilteredSky& first, const FilteredSky& second) {
    const Estimate found = estimate(first, second);
    for (int p = 0; p < 2; ++p) add_power(found[p], found[p], 2, cl.of(term, p));
  };
  add_twice(Term::with_data, data_, a);
  add_twice(Term::with_data, data_, b);
  add_twice(Term::shared, a, b);
  add_twice(Term::unrelated, a, simulations_.filtered(pairs[(place + 1) % pairs.size()]));
  for (const auto& [term, sky] :
       {std::pair(Term::gaussian_a, &a), std::pair(Term::gaussian_b, &b)}) {
    const auto [phi, curl] = estimator_.n0_of(sky->fields(), execution_);
    std::ranges::copy(phi, cl.of(term, 0).begin());
    std::ranges::copy(curl, cl.of(term, 1).begin());
  }

  const Estimate of_a = estimate(a, a), of_b = estimate(b, b);
  for (int p = 0; p < 2; ++p) {
    // A half that holds this pair is taken without it.
    const auto without_mean = [&](const Alm& own, std::size_t half) {
      const Alm& mean = halves_[half][p];
      Alm rest = combined(own, -1, mean);
      if (place >= 2 * half_count_ || place % 2 != half) return rest;
      return combined(rest, 1 / static_cast<double>(half_count_ - 1), combined(of_b[p], -1, mean));
    };
    const Alm a_even = without_mean(of_a[p], 0), b_odd = without_mean(of_b[p], 1);
    add_power(a_even, without_mean(of_a[p], 1), 1, cl.of(Term::power_a, p));
    add_power(b_odd, without_mean(of_b[p], 0), 1, cl.of(Term::power_b, p));
    if (p > 0) continue;
    const Buffer<Complex> stored = simulations_.alms(pairs[place], Product::phi_alm);
    const AlmView phi{std::span<const Complex>(stored)};
    add_power(a_even, b_odd, 1, cl.of(Term::between, 0));
    add_power(combined(a_even, 1, b_odd), phi, 0.5, cl.of(Term::with_input, 0));
    cross_spectrum(phi, phi, cl.of(Term::input, 0), execution_);
  }
  return cl;
}

std::pair<std::array<Column, 2>, Alm> PairEstimator::of_data() {
  const Estimate own = estimate(data_, data_);
  std::array<Column, 2> power{Column(lmax_ + 1), Column(lmax_ + 1)};
  for (int p = 0; p < 2; ++p) {
    add_power(combined(own[p], -1, halves_[0][p]), combined(own[p], -1, halves_[1][p]), 1,
              power[p]);
  }
  return {power, combined(own[0], -0.5, combined(halves_[0][0], 1, halves_[1][0]))};
}

}  // namespace spinlens::reconstruct
