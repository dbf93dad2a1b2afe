// The exact figures would take seconds. Lensing is local, though, so a sky whose multipoles are
// all smaller by one factor, and whose deflections are larger by it, is lensed alike. Its spectra
// are the true ones in bins, and its theory is cheaper by the square of that factor.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include <spinlens/lensing/buffer_cost.hpp>
#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/theory.hpp>

namespace spinlens {
namespace {

// The built-in spectra count only as far as they serve as a model.
Spectra known_spectra(Spectra cl) {
  const Spectra& planck = planck2018_spectra();
  if (cl.tt == planck.tt || cl.ee == planck.ee || cl.pp == planck.pp) cl.resize(kLastModelDegree);
  return cl;
}

class ShrunkSky {
 public:
  ShrunkSky(const Settings& settings, const Execution& execution)
      : execution_{execution.threads, execution.cancelled, {}},
        // Modes past this add under 0.1% to any spectrum up to lmax.
        reach_(std::min(2 * settings.lmax, std::max(settings.lmax, kLastModelDegree - 5000)) +
               5000),
        bins_below_lmax_((settings.lmax + 1) / std::max(16, settings.lmax / 300)),
        width_(bins_below_lmax_ > 2 ? (settings.lmax + 1.0) / bins_below_lmax_ : 16) {
    unlensed_ = continued_spectra(known_spectra(settings.model.unlensed), reach_);
    for (int l = 0; l <= reach_; ++l) {
      if (l < settings.model.lmin) unlensed_.tt[l] = unlensed_.ee[l] = unlensed_.pp[l] = 0;
      // What is averaged is the deflection's power, which varies far less within a bin.
      unlensed_.pp[l] *= settings.model.lensing_amplitude * l * (l + 1.0);
    }
    full_ = lensed(reach_, reach_);
  }

  [[nodiscard]] int reach() const { return reach_; }

  [[nodiscard]] SpectraLoss loss(int cmb_end, int phi_end) const {
    const Spectra cut = lensed(std::min(cmb_end, reach_), std::min(phi_end, reach_));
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
  [[nodiscard]] Spectra lensed(int cmb_end, int phi_end) const {
    const int band_limit = std::max(cmb_end, phi_end);
    const double stretch = std::pow(width_, 4);
    Spectra binned;
    binned.resize(static_cast<int>((band_limit + 1) / width_) + 1);
    for (int l = 0; l <= band_limit; ++l) {
      const int first = static_cast<int>(l / width_);
      const double share = std::min(1.0, (first + 1) * width_ - l);
      for (const int bin : {first, first + 1}) {
        const double weight =
            (bin == first ? share : 1 - share) * (l + 0.5) / ((bin + 0.5) * width_ * width_);
        if (l <= cmb_end) {
          binned.tt[bin] += weight * unlensed_.tt[l];
          binned.ee[bin] += weight * unlensed_.ee[l];
        }
        if (bin == 0 || l > phi_end) continue;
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

// With a margin for the estimate, which falls short of the exact loss by up to 4% of itself in BB,
// and by up to 10% in TT and EE, whose losses climb within the last bin.
bool meets_promise(const SpectraLoss& cost) {
  return cost.bb < 0.95 * kAcceptableLoss && std::max(cost.tt, cost.ee) < 0.089 * kAcceptableLoss;
}

// A larger buffer loses less, so bisection finds the least.
int least_buffer_of(const ShrunkSky& sky, int lmax) {
  constexpr int kStep = 16;
  int too_few = -1, enough = (sky.reach() - lmax) / kStep + 1;
  while (enough - too_few > 1) {
    const int middle = (too_few + enough) / 2;
    const int band_limit = lmax + middle * kStep;
    (meets_promise(sky.loss(band_limit, band_limit)) ? enough : too_few) = middle;
  }
  return kStep * enough;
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
  BufferCost cost{sky.loss(settings.band_limit(), settings.band_limit()), settings.lmax,
                  settings.lmax_buffer, least_buffer_of(sky, settings.lmax)};
  if (unlensed.lmax() < settings.lmax + cost.sufficient_buffer + 1000) {
    cost.continued_from = unlensed.lmax();
  }
  return cost;
}

std::optional<SpectraLoss> lensing_loss(const Settings& settings, int cmb_end, int phi_end,
                                        const Execution& execution) {
  if (!is_lensed(settings)) return std::nullopt;
  return ShrunkSky(settings, execution).loss(cmb_end, phi_end);
}

int least_buffer(const Settings& settings, const Execution& execution) {
  return is_lensed(settings) ? least_buffer_of(ShrunkSky(settings, execution), settings.lmax) : 0;
}

std::string describe(const SpectraLoss& loss) {
  return fmt::format("{} of the lensing BB, {} of TT and {} of EE", loss_percent(loss.bb),
                     loss_percent(loss.tt), loss_percent(loss.ee));
}

std::string describe(const BufferCost& cost) {
  std::string text =
      fmt::format("lmax_buffer {} loses {}. These are the largest losses at any l up to {}.",
                  cost.buffer, describe(SpectraLoss(cost)), cost.lmax);
  if (cost.buffer < cost.sufficient_buffer) {
    text += fmt::format(
        " With lmax_buffer {}, which auto chooses, BB loses under 1%, and TT and EE under 0.1%.",
        cost.sufficient_buffer);
  }
  if (cost.continued_from) {
    text += fmt::format(" The spectra end at l = {}, and were continued for this estimate.",
                        *cost.continued_from);
  }
  return text;
}

}  // namespace spinlens
