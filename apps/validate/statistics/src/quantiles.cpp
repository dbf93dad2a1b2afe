#include "quantiles.hpp"

#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>

namespace spinlens::validate {

double student_quantile(double degrees_of_freedom, double tail) {
  return -boost::math::quantile(boost::math::students_t(degrees_of_freedom), tail);
}

double normal_quantile(double tail) { return -boost::math::quantile(boost::math::normal(), tail); }

}  // namespace spinlens::validate
