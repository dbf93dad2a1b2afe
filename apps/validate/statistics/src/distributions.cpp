#include "distributions.hpp"

#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/fisher_f.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <numeric>

namespace spinlens::validate {

double mean_of(const std::vector<double>& samples) {
  return std::accumulate(samples.begin(), samples.end(), 0.0) / static_cast<double>(samples.size());
}

double covariance_of(const std::vector<double>& a, const std::vector<double>& b) {
  const double mean_a = mean_of(a);
  const double mean_b = mean_of(b);
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += (a[i] - mean_a) * (b[i] - mean_b);
  return sum / (static_cast<double>(a.size()) - 1);
}

double student_quantile(double degrees_of_freedom, double tail) {
  return -boost::math::quantile(boost::math::students_t(degrees_of_freedom), tail);
}

double normal_quantile(double tail) { return -boost::math::quantile(boost::math::normal(), tail); }

double chi_squared_ratio(double degrees_of_freedom, double sigmas) {
  if (degrees_of_freedom > 200) {
    // Wilson and Hilferty's cube root. Where that is not exact it errs outwards.
    const double variance = 2 / (9 * degrees_of_freedom);
    return std::pow(1 - variance + sigmas * std::sqrt(variance), 3);
  }
  const boost::math::chi_squared distribution(degrees_of_freedom);
  const double tail = cdf(boost::math::normal(), -std::abs(sigmas));
  return (sigmas < 0 ? quantile(distribution, tail) : quantile(complement(distribution, tail))) /
         degrees_of_freedom;
}

double chi_squared_tail(double degrees_of_freedom, double value) {
  return cdf(complement(boost::math::chi_squared(degrees_of_freedom), value));
}

double fisher_tail(double numerator_degrees, double denominator_degrees, double value) {
  return cdf(complement(boost::math::fisher_f(numerator_degrees, denominator_degrees), value));
}

}  // namespace spinlens::validate
