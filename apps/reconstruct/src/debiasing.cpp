#include "debiasing.hpp"

#include <cmath>
#include <numeric>

namespace spinlens::reconstruct {
namespace {

using Row = Debiasing::Row;

Row row_of(const Column& values) { return {values.data(), values.size()}; }
Column column_of(const Row& row) { return {std::begin(row), std::end(row)}; }

Row mean_of(const std::vector<Row>& rows) {
  Row sum(rows.front().size());
  for (const Row& row : rows) sum += row;
  return sum / static_cast<double>(rows.size());
}

// Adds `factor` times the samples' covariance.
void add_covariance(const std::vector<Row>& samples, double factor, Column& covariance) {
  const Row mean = mean_of(samples);
  const double each = factor / static_cast<double>(samples.size() - 1);
  for (const Row& sample : samples) {
    for (std::size_t i = 0; i < covariance.size(); ++i) {
      const std::size_t row = i / mean.size(), column = i % mean.size();
      covariance[i] += each * (sample[row] - mean[row]) * (sample[column] - mean[column]);
    }
  }
}

// The ratio of two means, and its relative variance. Where the simulations tell little, it stays
// near `expected`, which is taken to be right within the share `doubt`.
std::pair<Row, Row> tempered_ratio(const std::vector<Row>& above, const std::vector<Row>& below,
                                   const Row& expected, double doubt) {
  const Row base = mean_of(below), ratio = mean_of(above) / base;
  const auto count = static_cast<double>(above.size());
  Row variance(ratio.size());
  for (std::size_t k = 0; k < above.size(); ++k) {
    const Row off = (above[k] - ratio * below[k]) / (base * expected);
    variance += off * off / (count * (count - 1));
  }
  const Row trust = doubt * doubt / (doubt * doubt + variance);
  return {expected + trust * (ratio - expected), trust * variance};
}

}  // namespace

double BandPowers::error(std::size_t band) const {
  return std::sqrt(covariance[band * (values.size() + 1)]);
}

void Debiasing::add(PairSpectra pair) {
  for (int p = 0; p < 2; ++p) {
    for (int term = 0; term < kTerms; ++term) {
      rows_[p][term].push_back(row_of(bands_.power(pair.of(static_cast<Term>(term), p))));
    }
  }
}

// The correlation with the input is measured well, and its square predicts the power to a few per
// cent. The cross spectra of the pairs measure that power itself, with more noise.
std::pair<Row, Row> Debiasing::normalization(const Column& contrast) const {
  constexpr double kResponseDoubt = 0.3, kPowerDoubt = 0.05;
  const double share = bands_.sky_share;
  const auto [response, variance] = tempered_ratio(rows(Term::with_input), rows(Term::input),
                                                   Row(share, bands_.count()), kResponseDoubt);
  const Row predicted = response * response / share * row_of(bands_.mean(contrast));
  const auto [norm, rest] =
      tempered_ratio(rows(Term::between), rows(Term::input), predicted, kPowerDoubt);
  return {norm, rest + 4 * variance * rest / (kPowerDoubt * kPowerDoubt)};
}

BandPowers Debiasing::powers(std::optional<double> amplitude, const Column& data_power,
                             const Row& norm, const Row& norm_variance) const {
  const int potential = amplitude ? 1 : 0;
  const auto of = [&](Term term) -> const std::vector<Row>& { return rows(term, potential); };
  const Row gaussian = mean_of(of(Term::unrelated));
  const Row n0 = (mean_of(of(Term::with_data)) - gaussian) / norm;
  const Row n1 = (mean_of(of(Term::shared)) - gaussian) / norm;
  const Row theory = row_of(bands_.mean(bands_.theory_cl)),
            weights = theory * row_of(bands_.weights());
  const Row excess = row_of(bands_.power(data_power)) / norm - n0;

  // N1 grows with the data's own lensing, so it is a part of what the amplitude multiplies.
  const double unit = Row(weights * (potential == 0 ? Row(theory + n1) : theory)).sum();
  const double lensing = amplitude.value_or(Row(weights * excess).sum() / unit);
  const Row values = excess - lensing * n1;
  BandPowers found{column_of(values), column_of(n0), column_of(lensing * n1),
                   Column(norm.size() * norm.size())};

  // Each simulation stands in for the data, with an N0 that follows its own spectra as the data's
  // does.
  const Row to_n0 = 2 * gaussian / (mean_of(of(Term::gaussian_a)) + mean_of(of(Term::gaussian_b)));
  std::vector<Row> skies, biases;
  for (std::size_t k = 0; k < of(Term::input).size(); ++k) {
    skies.emplace_back((of(Term::power_a)[k] - to_n0 * of(Term::gaussian_a)[k]) / norm);
    skies.emplace_back((of(Term::power_b)[k] - to_n0 * of(Term::gaussian_b)[k]) / norm);
    const Row& unrelated = of(Term::unrelated)[k];
    biases.emplace_back(
        (of(Term::with_data)[k] - unrelated + lensing * (of(Term::shared)[k] - unrelated)) / norm);
  }
  add_covariance(skies, 1, found.covariance);
  add_covariance(biases, 1 / static_cast<double>(biases.size()), found.covariance);
  double variance = 0;
  for (std::size_t i = 0; i < norm.size(); ++i) {
    const double signal = potential == 0 ? lensing * theory[i] : 0;
    found.covariance[i * (norm.size() + 1)] += signal * signal * norm_variance[i];
    for (std::size_t j = 0; j < norm.size(); ++j)
      variance += weights[i] * found.covariance[i * norm.size() + j] * weights[j];
  }
  found.amplitude = Row(weights * values).sum() / Row(weights * theory).sum();
  found.amplitude_error = std::sqrt(variance) / unit;
  return found;
}

void Debiasing::finish(const std::array<Column, 2>& data_power, const Column& contrast,
                       Measurement& result) const {
  const auto [norm, variance] = normalization(contrast);
  Column degrees(bands_.theory_cl.size());
  std::iota(degrees.begin(), degrees.end(), 0.0);
  result.edges = bands_.edges;
  result.centres = bands_.mean(degrees);
  result.theory = bands_.mean(bands_.theory_cl);
  result.normalization = column_of(norm);
  result.powers.phi = powers(std::nullopt, data_power[0], norm, variance);
  result.powers.curl = powers(result.powers.phi.amplitude, data_power[1], norm, variance);
  result.wiener = bands_.wiener;
}

}  // namespace spinlens::reconstruct
