// The exact figures would take seconds. Lensing is local, though, so a sky whose multipoles are
// all smaller by one factor, and whose deflections are larger by it, is lensed alike. Its spectra
// are the true ones in bins, and its theory is cheaper by the square of that factor.

#include "lensing/theory/buffer_cost.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include <spinlens/lensing/theory.hpp>

#include "lensing/theory/sky_spectra.hpp"

namespace spinlens {
namespace {

/// Suggested buffers are multiples of this.
constexpr int kBufferStep = 128;

/// Where the built-in spectra end, and so the full theory that users compare with.
constexpr int kReachOfTables = 10200;

class ShrunkSky {
 public:
  ShrunkSky(const Settings& settings, const Execution& execution)
      : execution_{execution.threads, execution.cancelled, {}},
        // Modes past this add under 0.1% to any spectrum up to lmax.
        reach_(std::min(2 * settings.lmax, std::max(settings.lmax, kReachOfTables - 5000)) + 5000),
        bins_below_lmax_((settings.lmax + 1) / std::max(16, settings.lmax / 300)),
        width_(bins_below_lmax_ > 2 ? (settings.lmax + 1.0) / bins_below_lmax_ : 16) {
    unlensed_ = continued_spectra(settings.model.unlensed, reach_);
    for (int l = 0; l <= reach_; ++l) {
      if (l < settings.model.lmin) unlensed_.tt[l] = unlensed_.ee[l] = unlensed_.pp[l] = 0;
      // What is averaged is the deflection's power, which varies far less within a bin.
      unlensed_.pp[l] *= settings.model.lensing_amplitude * l * (l + 1.0);
    }
    full_ = lensed(reach_);
  }

  [[nodiscard]] int reach() const { return reach_; }

  /// Fills in tt, ee and bb for a sky cut at `band_limit`.
  [[nodiscard]] BufferCost cost(int band_limit) const {
    const Spectra cut = lensed(std::min(band_limit, reach_));
    const auto worst = [&](std::vector<double> Spectra::*cl, int last) {
      double loss = 0;
      for (int bin = 2; bin <= last; ++bin) {
        const double full = (full_.*cl)[bin];
        if (full > 0) loss = std::max(loss, std::abs(1 - (cut.*cl)[bin] / full));
      }
      return loss;
    };
    // Lensing's BB is white at low l, so bin 2 stands for any lmax below it.
    return {.tt = worst(&Spectra::tt, bins_below_lmax_ - 1),
            .ee = worst(&Spectra::ee, bins_below_lmax_ - 1),
            .bb = worst(&Spectra::bb, cut.lmax())};
  }

 private:
  [[nodiscard]] Spectra lensed(int band_limit) const {
    const double stretch = std::pow(width_, 4);
    Spectra binned;
    binned.resize(static_cast<int>((band_limit + 1) / width_) + 1);
    for (int l = 0; l <= band_limit; ++l) {
      const int first = static_cast<int>(l / width_);
      const double share = std::min(1.0, (first + 1) * width_ - l);
      for (const int bin : {first, first + 1}) {
        const double weight =
            (bin == first ? share : 1 - share) * (l + 0.5) / ((bin + 0.5) * width_ * width_);
        binned.tt[bin] += weight * unlensed_.tt[l];
        binned.ee[bin] += weight * unlensed_.ee[l];
        if (bin == 0) continue;
        binned.pp[bin] += weight * unlensed_.pp[l] * stretch / (bin * (bin + 1.0));
      }
    }
    return lensed_spectra(binned, std::max(bins_below_lmax_ - 1, 2), execution_);
  }

  Execution execution_;
  int reach_;
  int bins_below_lmax_;
  double width_;
  Spectra unlensed_, full_;
};

bool acceptable(const BufferCost& cost) {
  return std::max({cost.tt, cost.ee, cost.bb}) < kAcceptableLoss;
}

// With a margin for the estimate, which falls short of the exact loss by up to 4% of itself in BB,
// and by up to 10% in TT and EE, whose losses climb within the last bin.
bool meets_promise(const BufferCost& cost) {
  return cost.bb < 0.95 * kAcceptableLoss && std::max(cost.tt, cost.ee) < 0.089 * kAcceptableLoss;
}

// The least number of steps in (too_few, enough] that passes, if all above it pass too.
template <class Passes>
int least_steps(int too_few, int enough, const Passes& passes) {
  while (enough - too_few > 1) {
    const int middle = (too_few + enough) / 2;
    (passes(middle) ? enough : too_few) = middle;
  }
  return enough;
}

bool is_lensed(const Settings& settings) {
  const Spectra& unlensed = settings.model.unlensed;
  const auto any_power = [](const std::vector<double>& cl) {
    return std::any_of(cl.begin(), cl.end(), [](double value) { return value > 0; });
  };
  return settings.lensing.method != Method::none && settings.model.lensing_amplitude != 0 &&
         any_power(unlensed.pp) && (any_power(unlensed.tt) || any_power(unlensed.ee));
}

std::string loss_percent(double loss) {
  if (loss < 0.001) return "under 0.1%";
  return fmt::format("{:.{}f}%", 100 * loss, loss < 0.01 ? 2 : loss < 0.0995 ? 1 : 0);
}

}  // namespace

std::optional<BufferCost> buffer_cost(const Settings& settings, const Execution& execution) {
  const Spectra& unlensed = settings.model.unlensed;
  if (!is_lensed(settings)) return std::nullopt;

  const ShrunkSky sky(settings, execution);
  BufferCost cost = sky.cost(settings.band_limit());
  cost.lmax = settings.lmax;
  cost.buffer = settings.lmax_buffer;

  int too_few = -1;
  int enough = (sky.reach() - settings.lmax) / kBufferStep + 1;
  if (acceptable(cost)) {
    enough = std::min(enough, (cost.buffer + kBufferStep - 1) / kBufferStep);
  } else {
    too_few = cost.buffer / kBufferStep;
  }
  cost.sufficient_buffer = kBufferStep * least_steps(too_few, enough, [&](int steps) {
                             return acceptable(sky.cost(settings.lmax + steps * kBufferStep));
                           });
  if (unlensed.lmax() < settings.lmax + cost.sufficient_buffer + 1000) {
    cost.continued_from = unlensed.lmax();
  }
  return cost;
}

int least_buffer(const Settings& settings, const Execution& execution) {
  if (!is_lensed(settings)) return 0;
  constexpr int kStep = 16;
  const ShrunkSky sky(settings, execution);
  return kStep * least_steps(-1, (sky.reach() - settings.lmax) / kStep + 1, [&](int steps) {
           return meets_promise(sky.cost(settings.lmax + steps * kStep));
         });
}

std::string describe(const BufferCost& cost) {
  std::string text = fmt::format(
      "lmax_buffer {} loses {} of the lensing BB, {} of TT and {} of EE. These are the largest "
      "losses at any l up to {}.",
      cost.buffer, loss_percent(cost.bb), loss_percent(cost.tt), loss_percent(cost.ee), cost.lmax);
  if (!acceptable(cost)) {
    text += fmt::format(" lmax_buffer {} would bring all three under 1%.", cost.sufficient_buffer);
  }
  if (!meets_promise(cost)) {
    text += " With lmax_buffer: auto, BB loses under 1%, and TT and EE under 0.1%.";
  }
  if (cost.continued_from) {
    text += fmt::format(" The spectra end at l = {}, and were continued for this estimate.",
                        *cost.continued_from);
  }
  return text;
}

}  // namespace spinlens
