// What the spectra of the weighted maps should be.
//
// A sum over pixels is the integral against a weight that is a spike at each pixel. With the
// spectrum of those spikes, the mode coupling is exact on any grid, and includes its aliasing.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include <spinlens/core/harmonics.hpp>
#include <spinlens/lensing/instrument.hpp>
#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/pseudo_cl.hpp>

#include "observed/survey.hpp"
#include "words.hpp"

namespace spinlens::validate {
namespace {

using Six = std::array<Column, 6>;
using Weight = std::vector<double>;

/// A spectrum is tested only where it lies this far above the errors of computing the maps.
constexpr double kAboveRounding = 1e4;
constexpr double kLeastMapError = 3e-6;

/// The rows of the two powers that go with each spectrum. TT has the beam of T, and the rest of P.
constexpr std::array<std::array<int, 2>, 6> kPowersOf{
    {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {1, 2}, {0, 2}}};

Six operator+(Six a, const Six& b) {
  for (std::size_t row = 0; row < a.size(); ++row) {
    std::ranges::transform(a[row], b[row], a[row].begin(), std::plus());
  }
  return a;
}

Six six_of(const Spectra& cl) {
  return {cl.tt, cl.ee, cl.bb, cl.te, Column(cl.tt.size()), Column(cl.tt.size())};
}

Six times_beams(Six cl, const Beam& a, const Beam& b) {
  for (std::size_t row = 0; row < cl.size(); ++row) {
    const auto first = kPowersOf[row][0] == 0 ? &Beam::t : &Beam::p;
    const auto second = kPowersOf[row][1] == 0 ? &Beam::t : &Beam::p;
    for (std::size_t l = 0; l < cl[row].size(); ++l) {
      cl[row][l] *= ((a.*first)[l] * (b.*second)[l] + (b.*first)[l] * (a.*second)[l]) / 2;
    }
  }
  return cl;
}

/// What two weights do to a spectrum.
struct Coupling {
  Column weight_cl;
  /// The mean of their product, and the share of a full sky's modes that each leaves at least.
  double overlap = 0, sky_fraction = 0;
};

/// The mean spectra of weighted maps, and the part of their power that comes from other multipoles.
struct Coupled {
  Six mean, leaked;

  Coupled operator+(const Coupled& other) const {
    return {mean + other.mean, leaked + other.leaked};
  }
};

class Planner {
 public:
  Planner(const Survey& survey, ComparisonPlan& plan, const Execution& execution)
      : survey_(survey),
        settings_(survey.settings),
        plan_(plan),
        execution_(execution),
        areas_(pixel_areas(survey.settings.grid)) {}

  /// After dividing by the depth, the noise is isotropic.
  void add_noise(int number) {
    const SurveyChannel& channel = survey_.channels[number];
    const int splits = channel.instrument->splits;
    if (splits == 1) return;
    const Coupling& weights = coupling(channel.weights->taper, channel.weights->taper);
    const Coupled noise = noise_under(weights, *channel.instrument);
    for (const Spectrum spectrum : {Spectrum::tt, Spectrum::ee, Spectrum::bb}) {
      const auto row = static_cast<int>(spectrum);
      Hypothesis h{.spectrum = spectrum,
                   .theory = noise.mean[row],
                   .unlensed = noise.mean[row],
                   .tolerance = kBuiltInTolerance};
      h.observed = {channel.name, ObservedSpectrum::noise, Survey::noise_row(number) + row,
                    weights.sky_fraction, splits - 1};
      const Coupled total = above_rounding(noise, channel);
      add(std::move(h), total, total);
    }
  }

  void add_signal(const SkyTheory& sky, int earlier, int later) {
    const SurveyChannel &a = survey_.channels[earlier], &b = survey_.channels[later];
    const bool is_one_map = earlier == later && a.instrument->splits == 1;
    const Coupling& weights = coupling(a.weights->of_signal(), b.weights->of_signal());
    Six theory = signal_of(sky.lensed, a, b).mean, unlensed = signal_of(sky.unlensed, a, b).mean;
    if (is_one_map) {
      const Six noise = noise_in_signal(a).mean;
      theory = theory + noise;
      unlensed = unlensed + noise;
    }
    const Six uncertainty = couple(times_beams(sky.uncertainty, beam(a), beam(b)), weights).mean;
    const double fraction = std::min(
        {weights.sky_fraction, noise_coupling(a).sky_fraction, noise_coupling(b).sky_fraction});
    const int rows = settings_.lensing.birefringence_degrees != 0 ? 6 : 4;
    for (const int row : {0, 1, 3, 2, 4, 5}) {
      if (row >= rows) continue;
      Hypothesis h = sky.common;
      h.spectrum = static_cast<Spectrum>(row);
      h.theory = theory[row];
      h.unlensed = unlensed[row];
      h.uncertainty = uncertainty[row];
      h.observed = {earlier == later ? a.name : fmt::format("{} x {}", a.name, b.name),
                    is_one_map         ? ObservedSpectrum::one_map
                    : earlier == later ? ObservedSpectrum::splits
                                       : ObservedSpectrum::channels,
                    Survey::signal_row(earlier, later) + row, fraction};
      add(std::move(h), total_of(sky, a), total_of(sky, b));
    }
  }

  Omission too_faint{.reason = "the maps are not computed precisely enough for so little power"};

 private:
  [[nodiscard]] Beam beam(const SurveyChannel& channel) const {
    return beam_of(*channel.instrument, settings_.lmax);
  }

  [[nodiscard]] Alm spikes_of(const Weight& weight) const {
    Alm alm(std::min(survey_.lmax + settings_.lmax, kMaxBandLimit));
    adjoint_alm2map({weight, 1}, settings_.grid, {{0, alm}}, {.epsilon = 1e-10}, execution_);
    return alm;
  }

  [[nodiscard]] Coupling measure_coupling(const Weight& a, const Weight& b) const {
    const Alm first = spikes_of(a), second = &a == &b ? Alm() : spikes_of(b);
    Coupling made{Column(first.lmax() + 1)};
    cross_spectrum(first, &a == &b ? first : second, made.weight_cl, execution_);
    const auto mean_product = [&](const Weight& x, const Weight& y, int power) {
      double sum = 0;
      for (std::size_t p = 0; p < x.size(); ++p) {
        sum += areas_[p] * std::pow(x[p] * y[p] / (areas_[p] * areas_[p]), power);
      }
      return sum / (4 * std::numbers::pi);
    };
    const auto fraction = [&](const Weight& x) {
      return std::pow(mean_product(x, x, 1), 2) / mean_product(x, x, 2);
    };
    made.overlap = mean_product(a, b, 1);
    made.sky_fraction = std::min(fraction(a), fraction(b));
    return made;
  }

  const Coupling& coupling(const Weight& a, const Weight& b) {
    const auto [entry, is_new] =
        couplings_.try_emplace(std::minmax({a.data(), b.data()}, std::less()));
    if (is_new) entry->second = measure_coupling(a, b);
    return entry->second;
  }

  /// Of the signal's weight times the depth.
  const Coupling& noise_coupling(const SurveyChannel& channel) {
    const DepthWeights& weights = *channel.weights;
    if (weights.depth.empty()) return coupling(weights.taper, weights.taper);
    const auto [entry, is_new] = couplings_.try_emplace({weights.depth.data(), nullptr});
    if (!is_new) return entry->second;
    Weight product(weights.depth.size());
    std::ranges::transform(weights.lowered, weights.depth, product.begin(), std::multiplies());
    return entry->second = measure_coupling(product, product);
  }

  [[nodiscard]] Coupled couple(const Six& cl, const Coupling& weights) const {
    std::vector<double> rows, result(6 * (survey_.lmax + 1L));
    for (const Column& row : cl) rows.insert(rows.end(), row.begin(), row.end());
    const View2<double> coupled(result, 6);
    couple_spectra({rows, 6}, weights.weight_cl, coupled, execution_);
    Coupled made;
    for (int row = 0; row < 6; ++row) {
      made.mean[row].assign(coupled[row].begin(), coupled[row].end());
      for (int l = 0; l <= survey_.lmax; ++l) {
        made.leaked[row].push_back(std::max(coupled[row][l] - weights.overlap * cl[row][l], 0.0));
      }
    }
    return made;
  }

  /// Of the mean of the splits.
  [[nodiscard]] Coupled noise_under(const Coupling& weights, const Instrument& instrument) const {
    const NoisePower drawn = correlated_noise(instrument, settings_.lmax);
    const Column none(settings_.lmax + 1);
    Coupled noise = couple({drawn.t, drawn.e, drawn.b, none, none, none}, weights);
    // At l = 0 there is only the white noise.
    const NoisePower white = total_noise(instrument, 0);
    for (int row = 0; row < 3; ++row) {
      for (double& value : noise.mean[row])
        value += weights.overlap * (row == 0 ? white.t : white.e)[0];
    }
    return noise;
  }

  Coupled noise_in_signal(const SurveyChannel& channel) {
    return noise_under(noise_coupling(channel), *channel.instrument);
  }

  Coupled signal_of(const Six& cmb, const SurveyChannel& a, const SurveyChannel& b) {
    const Six sky = cmb + six_of(drawn_foreground_spectra(settings_, a.name, b.name));
    return couple(times_beams(sky, beam(a), beam(b)),
                  coupling(a.weights->of_signal(), b.weights->of_signal()));
  }

  /// The power that sets a channel's scatter. Crossing splits doubles the noise's part at most.
  const Coupled& total_of(const SkyTheory& sky, const SurveyChannel& channel) {
    const auto [entry, is_new] = totals_.try_emplace(channel.name);
    if (!is_new) return entry->second;
    Coupled noise = noise_in_signal(channel);
    if (channel.instrument->splits > 1) noise = noise + noise;
    return entry->second = above_rounding(signal_of(sky.lensed, channel, channel) + noise, channel);
  }

  /// Sets the powers to zero where errors of the maps could matter.
  [[nodiscard]] Coupled above_rounding(Coupled power, const SurveyChannel& channel) const {
    const NoisePower noise = correlated_noise(*channel.instrument, settings_.lmax);
    const Six sky = six_of(drawn_spectra(settings_.model, settings_.lmax)) +
                    six_of(drawn_foreground_spectra(settings_, channel.name, channel.name));
    std::array<double, 2> variances{};
    for (int l = 0; l <= settings_.lmax; ++l) {
      variances[0] += (2 * l + 1) * (sky[0][l] + noise.t[l]);
      variances[1] += (2 * l + 1) * (sky[1][l] + sky[2][l] + noise.e[l] + noise.b[l]);
    }
    const double error = std::max(settings_.lensing.epsilon, kLeastMapError) / (survey_.lmax + 1);
    for (int row = 0; row < 3; ++row) {
      const double least = kAboveRounding * error * error * variances[row == 0 ? 0 : 1];
      for (double& value : power.mean[row]) value = value > least ? value : 0;
    }
    return power;
  }

  /// `h` has its uncertainty in the unit of its theory. The others are the totals of its two maps.
  void add(Hypothesis h, const Coupled& a, const Coupled& b) {
    const auto [first, second] = kPowersOf.at(static_cast<std::size_t>(h.spectrum));
    const auto geometric_mean = [](const Six& x, const Six& y, int i, int j, int l) {
      return std::sqrt((x[i][l] * y[j][l] + x[j][l] * y[i][l]) / 2);
    };
    h.uncertainty.resize(survey_.lmax + 1);
    h.scale = h.leakage = Column(survey_.lmax + 1);
    for (int l = 2; l <= survey_.lmax; ++l) {
      if (std::min({a.mean[first][l], a.mean[second][l], b.mean[first][l], b.mean[second][l]}) <= 0)
        continue;
      h.scale[l] = geometric_mean(a.mean, b.mean, first, second, l);
      h.leakage[l] = geometric_mean(a.leaked, b.leaked, first, second, l);
      h.uncertainty[l] = std::abs(h.uncertainty[l]) / h.scale[l];
    }
    h.has_cosmic_variance = true;
    if (has_power(h.scale)) {
      plan_.hypotheses.push_back(std::move(h));
    } else if (has_power(h.theory)) {
      too_faint.spectra.push_back(h.name());
    }
  }

  const Survey& survey_;
  const Settings& settings_;
  ComparisonPlan& plan_;
  const Execution& execution_;
  std::vector<double> areas_;
  /// By the values of their weights, which channels share.
  std::map<std::pair<const double*, const double*>, Coupling> couplings_;
  std::map<std::string, Coupled> totals_;
};

void add_notes(const Survey& survey, const config::Config& theory, ComparisonPlan& plan) {
  if (survey.lmax < theory.lmax) {
    plan.notes.push_back(fmt::format(
        "observed_map is tested up to l = {}, as far as its grid resolves.", survey.lmax));
  }
  if (theory.lens_options().boost.beta > 0) {
    plan.notes.emplace_back(
        "The tolerance of observed_map's signal includes the most that the boost "
        "could change it by on part of the sky.");
  }
  if (!survey.given) return;
  std::vector<std::string> names;
  for (const Foreground& one : survey.given->settings().foregrounds) names.push_back(one.name);
  plan.notes.push_back(
      fmt::format("These foregrounds were made again from their inputs, and "
                  "subtracted from observed_map: {}.",
                  list_in_words(names)));
}

}  // namespace

std::unique_ptr<Survey> plan_observed(const CampaignResult& result,
                                      const std::optional<TheoryFile>& file, ComparisonPlan& plan,
                                      const Execution& execution) {
  std::unique_ptr<Survey> survey;
  std::optional<SkyTheory> sky;
  try {
    survey = std::make_unique<Survey>(result, execution);
    SkyTheory theory(result.theory_config, file, execution);
    survey->add_foregrounds(result);
    sky = std::move(theory);
  } catch (const config::Error& error) {
    plan.omissions.push_back(
        {{survey ? "the signal of observed_map" : "observed_map"}, error.what()});
    if (!survey) return nullptr;
  }
  const std::size_t before = plan.hypotheses.size();
  Planner planner(*survey, plan, execution);
  const auto count = static_cast<int>(survey->channels.size());
  for (int later = 0; later < count; ++later) {
    if (sky) planner.add_signal(*sky, later, later);
    planner.add_noise(later);
  }
  for (int later = 0; sky && later < count; ++later) {
    for (int earlier = 0; earlier < later; ++earlier) planner.add_signal(*sky, earlier, later);
  }
  if (!planner.too_faint.spectra.empty()) plan.omissions.push_back(planner.too_faint);
  if (sky) add_notes(*survey, result.theory_config, plan);
  return plan.hypotheses.size() > before ? std::move(survey) : nullptr;
}

}  // namespace spinlens::validate
