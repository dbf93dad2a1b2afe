#include "lensing/inference/filter/observed_pixels.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <numbers>
#include <numeric>
#include <stdexcept>

#include <spinlens/core/finite.hpp>

namespace spinlens {
namespace {

char map_name(Stokes stokes, int component) { return "TQU"[stokes.field_of(component)]; }

double value_at(const MapsIn& maps, int component, std::int64_t place) {
  return maps.visit([&](const auto& own) -> double { return own[component][place]; });
}

void check_weights(const MapsIn& weights, Stokes stokes) {
  for (int c = 0; c < stokes.count; ++c) {
    bool has_any = false;
    for (std::int64_t p = 0; p < weights.columns(); ++p) {
      const double weight = value_at(weights, c, p);
      has_any |= weight > 0;
      if (weight == 0 || (weight > 0 && std::isnormal(1 / weight))) continue;
      throw std::invalid_argument(fmt::format(
          "the inverse variance of {} is {} at pixel {}, but must be positive and finite, or zero "
          "where the sky is masked",
          map_name(stokes, c), weight, p));
    }
    if (!has_any) {
      throw std::invalid_argument(
          fmt::format("the inverse variance of {} is zero everywhere. Leave that map out",
                      map_name(stokes, c)));
    }
  }
}

// A pass on the rings of some colatitudes costs about as much as their share of the sky.
double share_of_sky(Colatitudes band) { return (std::cos(band.low) - std::cos(band.high)) / 2; }

}  // namespace

double sum_in_stretches(std::int64_t count, const Execution& execution,
                        const std::function<double(std::int64_t, std::int64_t)>& visit) {
  constexpr std::int64_t kLength = 1 << 14;
  std::vector<double> sums((count + kLength - 1) / kLength);
  parallel_for(std::ssize(sums), execution, [&](std::int64_t i, int) {
    sums[i] = visit(i * kLength, std::min((i + 1) * kLength, count));
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

template <class Keeps>
void ObservedPixels::list_pixels(const Keeps& keeps) {
  starts_ = {0};
  for (const RingBatch& batch : schedule_->batches()) {
    const std::vector<std::int64_t> places = batch.places();
    for (std::size_t i = 0; i < places.size(); ++i) {
      if (places[i] < 0 || !keeps(places[i])) continue;
      within_.push_back(static_cast<std::uint32_t>(i));
      places_.push_back(static_cast<std::uint32_t>(places[i]));
    }
    starts_.push_back(count());
  }
  within_.shrink_to_fit();
  places_.shrink_to_fit();
}

ObservedPixels::ObservedPixels(const Geometry& grid, int lmax, const MapsIn& inverse_variance,
                               const Execution& execution)
    : ObservedPixels({static_cast<int>(inverse_variance.rows())}, lmax) {
  if (grid.pixel_count() > std::numeric_limits<std::uint32_t>::max()) {
    throw std::invalid_argument("a filter takes at most 2^32 pixels");
  }
  const std::vector<double> areas = ring_weights(grid);
  check_weights(inverse_variance, stokes_);
  const auto is_observed = [&](std::int64_t place) {
    for (int c = 0; c < stokes_.count; ++c) {
      if (value_at(inverse_variance, c, place) > 0) return true;
    }
    return false;
  };

  Colatitudes band{std::numbers::pi, 0};
  const std::vector<Ring> rings = rings_of(grid);
  for (std::size_t r = 0; r < rings.size(); ++r) {
    for (const std::int64_t place : places_of(rings[r])) {
      for (int c = 0; place >= 0 && c < stokes_.count; ++c) {
        const double weight = value_at(inverse_variance, c, place);
        if (weight == 0) continue;
        band = {std::min(band.low, rings[r].theta), std::max(band.high, rings[r].theta)};
        Depth& depth = depths_[stokes_.field_of(c)];
        depth = {depth.mean + weight, std::min(depth.least, weight / areas[r]),
                 std::max(depth.most, weight / areas[r]), depth.area + areas[r]};
      }
    }
  }
  for (Depth& depth : depths_) depth.mean = depth.area > 0 ? depth.mean / depth.area : 0;

  schedule_ = std::make_unique<RingSchedule>(grid, lmax, band);
  list_pixels(is_observed);
  variance_.reset(count() * stokes_.count);
  sum_in_stretches(count(), execution, [&](std::int64_t first, std::int64_t end) {
    for (std::int64_t i = first; i < end; ++i) {
      for (int c = 0; c < stokes_.count; ++c) {
        const double weight = value_at(inverse_variance, c, places_[i]);
        variance_[i * stokes_.count + c] = weight > 0 ? 1 / weight : 0;
      }
    }
    return 0;
  });
}

bool ObservedPixels::is_even_full_sky(double contrast) const {
  const auto is_even = [&](const Depth& depth, const Depth& like) {
    return std::abs(depth.area / (4 * std::numbers::pi) - 1) <= 1e-9 &&
           std::max(depth.most, like.most) <= contrast * std::min(depth.least, like.least);
  };
  const auto& [t, q, u] = depths_;
  return (!stokes_.has_t() || is_even(t, t)) &&
         (!stokes_.has_p() || (is_even(q, u) && is_even(u, q)));
}

Buffer<Spinor> ObservedPixels::spinors(const Execution& execution) const {
  Buffer<Spinor> all(count());
  parallel_for(std::ssize(schedule_->batches()), execution, [&](std::int64_t index, int) {
    const RingBatch& batch = schedule_->batches()[index];
    auto ring = batch.rings.begin();
    std::int64_t before = 0;
    for (std::int64_t i = starts_[index]; i < starts_[index + 1]; ++i) {
      if (batch.points != nullptr) {
        all[i] = Spinor::at(batch.points->theta[places_[i]], batch.points->phi[places_[i]]);
        continue;
      }
      for (; within_[i] >= before + ring->count; ++ring) before += ring->count;
      all[i] = Spinor::at(ring->theta, ring->longitude(static_cast<int>(within_[i] - before)));
    }
  });
  return all;
}

std::unique_ptr<ObservedPixels> ObservedPixels::turned_to_pole(const Execution& execution) const {
  // Interpolating each pixel costs more than the FFTs of rings do.
  constexpr double kLeastSaving = 1.5;
  const int n = stokes_.count;
  const double band = share_of_sky(schedule_->colatitudes());
  if (kLeastSaving * std::max(depths_[0].area, depths_[1].area) > 4 * std::numbers::pi * band) {
    return nullptr;
  }
  for (std::int64_t i = 0; stokes_.has_p() && i < count(); ++i) {
    if (variance_[i * n + n - 2] != variance_[i * n + n - 1]) return nullptr;
  }
  Buffer<Spinor> places = spinors(execution);
  std::array<double, 3> sum{};
  for (const Spinor& place : places) {
    std::ranges::transform(sum, place.vector(), sum.begin(), std::plus());
  }
  const Spinor centre =
      Spinor::at(std::atan2(std::hypot(sum[0], sum[1]), sum[2]), std::atan2(sum[1], sum[0]));
  double cap = 0;
  for (Spinor& place : places) {
    place = centre.to(place);
    cap = std::max(cap, std::norm(place.b));
  }
  if (kLeastSaving * cap > band) return nullptr;

  // In strips of a few cells and eastward within each, neighbours share their rows of the tables.
  const auto theta_of = [](const Spinor& at) {
    return 2 * std::atan2(std::abs(at.b), std::abs(at.a));
  };
  const auto phi_of = [](const Spinor& at) {
    return positive_longitude(std::arg(at.b) - std::arg(at.a));
  };
  const int strips = lmax_ / 8 + 1;
  std::vector<std::pair<double, std::uint32_t>> order(count());
  for (std::uint32_t i = 0; i < order.size(); ++i) {
    const double strip = std::floor(theta_of(places[i]) / std::numbers::pi * strips);
    order[i] = {8 * strip + phi_of(places[i]), i};
  }
  std::ranges::sort(order);
  Points points;
  for (const auto& entry : order) {
    points.theta.push_back(theta_of(places[entry.second]));
    points.phi.push_back(phi_of(places[entry.second]));
  }

  std::unique_ptr<ObservedPixels> turned(new ObservedPixels(stokes_, lmax_));
  turned->schedule_ = std::make_unique<RingSchedule>(std::move(points), lmax_);
  turned->list_pixels([](std::int64_t) { return true; });
  turned->depths_ = depths_;
  turned->variance_.reset(variance_.size());
  for (std::int64_t i = 0; i < count(); ++i) {
    const std::uint32_t origin = turned->origins_.emplace_back(order[turned->places_[i]].second);
    const Spinor& at = places[origin];
    turned->phases_.push_back(std::polar(1.0, -2 * (std::arg(at.a) + std::arg(at.b))));
    std::copy_n(&variance_[std::size_t{origin} * n], n, &turned->variance_[i * n]);
  }
  return turned;
}

PixelValues ObservedPixels::turn(Direction direction, const PixelValues& values) const {
  const std::size_t n = stokes_.count;
  const bool is_forward = direction == Direction::forward;
  PixelValues result(values.size());
  for (std::size_t i = 0; i < origins_.size(); ++i) {
    const double* from = &values[(is_forward ? origins_[i] : i) * n];
    double* to = &result[(is_forward ? i : origins_[i]) * n];
    to[0] = from[0];
    if (!stokes_.has_p()) continue;
    const Complex p =
        product(is_forward ? phases_[i] : std::conj(phases_[i]), Complex(from[n - 2], from[n - 1]));
    to[n - 2] = p.real();
    to[n - 1] = p.imag();
  }
  return result;
}

PixelValues ObservedPixels::values_of(const MapsIn& maps, const Execution& execution) const {
  const int n = stokes_.count;
  PixelValues values(variance_.size());
  const double faults =
      sum_in_stretches(count(), execution, [&](std::int64_t first, std::int64_t end) {
        int found = 0;
        for (std::int64_t at = first * n; at < end * n; ++at) {
          values[at] =
              variance_[at] > 0 ? value_at(maps, static_cast<int>(at % n), places_[at / n]) : 0;
          found += static_cast<int>(!std::isfinite(values[at]) || is_unseen(values[at]));
        }
        return found;
      });
  if (faults == 0) return values;
  const auto at =
      std::ranges::find_if(values,
                           [](double value) { return !std::isfinite(value) || is_unseen(value); }) -
      values.begin();
  throw std::invalid_argument(fmt::format(
      "the map of {} is {} at pixel {}, which has weight. Set the inverse variance to zero there",
      map_name(stokes_, static_cast<int>(at % n)),
      is_unseen(values[at]) ? "healpy's UNSEEN" : fmt::format("{}", values[at]), places_[at / n]));
}

void ObservedPixels::divide_by_noise(const PixelValues& values, PixelValues& weighted,
                                     const Execution& execution) const {
  weighted.reset(values.size());
  sum_in_stretches(std::ssize(values), execution, [&](std::int64_t first, std::int64_t end) {
    for (std::int64_t i = first; i < end; ++i) {
      weighted[i] = variance_[i] > 0 ? values[i] / variance_[i] : 0;
    }
    return 0;
  });
}

TablePlan ObservedPixels::plan(double epsilon, Precision precision) const {
  const bool has_rings = !schedule_->rings().empty();
  TablePlan plan{.pass = {.lmax = lmax_, .epsilon = epsilon},
                 .spins = stokes_.spins(),
                 .epsilon = epsilon,
                 .colatitudes = schedule_->colatitudes(),
                 .sampling = has_rings ? Sampling::on_rings : Sampling::anywhere,
                 .precision = precision};
  if (plan.stores_floats()) plan.pass.first_single_degree = usual_single_degree(lmax_);
  plan.pass.confine(plan.colatitudes, plan.spins, false);
  if (!has_rings) plan.pass.repeat_cap();
  return plan;
}

void ObservedPixels::adjoint(Tables& tables, const PixelValues& values,
                             std::span<const AlmSink> sinks, const Execution& execution) const {
  const auto read = [&](const RingBatch& batch, View2<double> maps) {
    for (int c = 0; c < stokes_.count; ++c) {
      std::ranges::fill(maps[c], 0.0);
      for (std::int64_t i = starts_[batch.index]; i < starts_[batch.index + 1]; ++i) {
        maps[c][within_[i]] = values[i * stokes_.count + c];
      }
    }
  };
  tables.analyze({stokes_.count, [&] { return read; }}, *schedule_, {}, sinks, execution);
}

}  // namespace spinlens
