#include <doctest/doctest.h>

#include <cmath>
#include <string>

#include <spinlens/lensing/buffer_cost.hpp>

namespace spinlens {
namespace {

Settings planck_settings(int lmax, int buffer) {
  return {.lmax = lmax, .lmax_buffer = buffer, .model = {.unlensed = planck2018_spectra()}};
}

TEST_CASE("the cost of a buffer is within a tenth of what the full calculation gives") {
  struct Case {
    int lmax, buffer;
    double bb;
  };
  for (const Case& known : {Case{256, 1024, 0.048}, Case{1024, 512, 0.17}, Case{1024, 1024, 0.03},
                            Case{2048, 1024, 0.035}, Case{4096, 1024, 0.094}}) {
    CAPTURE(known.lmax);
    const BufferCost cost = buffer_cost(planck_settings(known.lmax, known.buffer)).value();
    CHECK(std::abs(cost.bb / known.bb - 1) < 0.1);
    if (known.lmax == 4096) CHECK(std::abs(cost.tt / 0.018 - 1) < 0.1);
  }
}

TEST_CASE("the suggested buffer is the least multiple of 16 that costs under 1%") {
  for (const int lmax : {2, 40, 500}) {
    const BufferCost cost = buffer_cost(planck_settings(lmax, 0)).value();
    const int enough = cost.sufficient_buffer;
    CHECK(buffer_cost(planck_settings(lmax, enough)).value().bb < 0.01);
    CHECK(buffer_cost(planck_settings(lmax, enough - 48)).value().bb > 0.01);
    CHECK(describe(cost).find("lmax_buffer " + std::to_string(enough)) != std::string::npos);
  }
}

TEST_CASE("spectra that end at the band limit do not hide the cost") {
  Settings settings = planck_settings(1024, 512);
  settings.model.unlensed.resize(1536);
  const BufferCost cost = buffer_cost(settings).value();
  CHECK(std::abs(cost.bb / 0.17 - 1) < 0.1);
  CHECK(describe(cost).find("end at l = 1536") != std::string::npos);
}

TEST_CASE("a sky that is not lensed needs no buffer") {
  Settings settings = planck_settings(64, 0);
  settings.lensing.method = Method::none;
  CHECK_FALSE(buffer_cost(settings).has_value());
  CHECK_FALSE(buffer_cost(Settings{}).has_value());
}

}  // namespace
}  // namespace spinlens
