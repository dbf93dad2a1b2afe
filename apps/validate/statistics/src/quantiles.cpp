#include "quantiles.hpp"

#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/fisher_f.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>

namespace spinlens::validate {

double student_quantile(double degrees_of_freedom, double tail) {
  return -boost::math::quantile(boost::math::students_t(degrees_of_freedom), tail);
}

double normal_quantile(double tail) { return -boost::math::quantile(boost::math::normal(), tail); }

double chi_squared_tail(double degrees_of_freedom, double value) {
  return cdf(complement(boost::math::chi_squared(degrees_of_freedom), value));
}

double fisher_tail(double numerator_degrees, double denominator_degrees, double value) {
  return cdf(complement(boost::math::fisher_f(numerator_degrees, denominator_degrees), value));
}

}  // namespace spinlens::validate
