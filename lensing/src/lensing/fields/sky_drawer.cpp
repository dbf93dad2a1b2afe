#include "lensing/fields/sky_drawer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>

#include <spinlens/core/parallel.hpp>
#include <spinlens/lensing/model.hpp>
#include <spinlens/lensing/modulations.hpp>

#include "core/base/products.hpp"

namespace spinlens {
namespace {

// The terms of one column that take their numbers from the same place. Each has its field's number.
struct Draw {
  AlmSource gaussians;
  std::vector<std::pair<int, std::span<const double>>> terms;
};

void draw_order(std::span<const Draw> draws, int m, View2<Complex> sums, std::span<Complex> room) {
  for (const Draw& draw : draws) {
    std::int64_t end = 0;
    for (const auto& term : draw.terms) end = std::max(end, std::ssize(term.second));
    if (end <= m) continue;
    draw.gaussians(m, room.first(end - m));
    for (const auto& [field, amplitude] : draw.terms) {
      if (m < std::ssize(amplitude))
        scale_add(amplitude.subspan(m), room.data(), sums[field].data());
    }
  }
}

AlmSource unit_field(const DrawKey& key, Stream stream) {
  return [=](int m, std::span<Complex> column) { mode_gaussians(key, stream, m, m, column); };
}

}  // namespace

SkyDrawer::SkyDrawer(const SkyModel& model, int band_limit) : band_limit_(band_limit) {
  using enum Stream;
  check_covariance(model, band_limit);
  CovarianceFactor scalars = scalar_factor(model, band_limit);
  for (double& amplitude : scalars.amplitude[kPhiRow][kPhiRow]) {
    // A potential's monopole deflects nothing, and 2 kappa / (l (l + 1)) leaves it undefined.
    whitening_.push_back(amplitude > 0 && !whitening_.empty() ? 1 / amplitude : 0);
    amplitude *= std::sqrt(model.lensing_amplitude);
  }
  add(scalars, {{phi}, {t}, {e}, {b}}, {"phi", "T", "E", "B"});
  for (const char* field : {"phi", "T", "E", "B"})
    reach_[field] = {"unlensed", model.unlensed.lmax()};
  add(tensor_factor(model, band_limit), {{phi}, {tensor_t}, {tensor_e}, {tensor_b}},
      {"", "T", "E", "B"});

  for (const auto& [name, cl] : lone_spectra(model)) {
    const Stream stream =
        name == "curl" ? curl : static_cast<Stream>(modulation_named(name).stream);
    add({Triangle(1, {cl}), model.lmin, band_limit}, {{stream}}, {name});
    if (!cl.empty()) reach_[name] = {name, static_cast<int>(cl.size()) - 1};
  }

  std::vector<Column> columns{{phi}};
  std::vector<std::string> tracers{""};
  for (const Tracer& one : model.tracers) {
    columns.push_back({tracer, one.name});
    tracers.push_back(tracer_field(one.name));
  }
  add(tracer_factor(model, band_limit), columns, tracers);
}

void SkyDrawer::add(const CovarianceFactor& factor, std::vector<Column> columns,
                    const std::vector<std::string>& fields) {
  for (int column = 0; column < factor.fields(); ++column) {
    for (int row = column; row < factor.fields(); ++row) {
      std::vector<double> amplitude = factor.amplitude[row][column];
      while (!amplitude.empty() && amplitude.back() == 0) amplitude.pop_back();
      if (amplitude.empty() || fields[row].empty()) continue;
      columns[column].terms.emplace_back(fields[row], std::move(amplitude));
    }
    columns_.push_back(std::move(columns[column]));
  }
}

FieldNames SkyDrawer::nonzero_fields() const {
  FieldNames names;
  for (const auto& [field, reach] : reach_) {
    if (reach.lmax < band_limit_) names.insert(field);
  }
  for (const Column& column : columns_) {
    for (const auto& term : column.terms) names.insert(term.first);
  }
  return names;
}

bool SkyDrawer::fits_floats() const {
  constexpr double kRange = 1e20;
  std::map<std::string, double> peaks;
  for (const Column& column : columns_) {
    for (const auto& [field, amplitude] : column.terms) {
      peaks[field] = std::max(peaks[field], largest_magnitude(amplitude));
    }
  }
  return std::ranges::all_of(
      peaks, [](const auto& peak) { return peak.second > 1 / kRange && peak.second < kRange; });
}

void SkyDrawer::draw(const DrawKey& cmb, const DrawKey& potentials, AlmIn given_phi,
                     const std::map<std::string, AlmOut>& fields, bool rounds,
                     const Execution& execution) const {
  for (const auto& [field, reach] : reach_) {
    if (fields.contains(field) && reach.lmax < band_limit_) {
      throw std::invalid_argument(
          fmt::format("the {} spectra end at l = {}, but lmax + lmax_buffer = {}", reach.source,
                      reach.lmax, band_limit_));
    }
  }
  std::vector<Draw> draws;
  for (const Column& column : columns_) {
    std::optional<DrawKey> last_key;
    for (const auto& [field, amplitude] : column.terms) {
      if (!fields.contains(field)) continue;
      const DrawKey key = named_key(is_cmb(field) ? cmb : potentials, column.name);
      const bool is_given = column.stream == Stream::phi && !given_phi.empty() && !is_cmb(field);
      if (std::exchange(last_key, key) != key) {
        draws.push_back({is_given ? filtered("given phi", given_phi, whitening_)
                                  : unit_field(key, column.stream)});
      }
      draws.back().terms.emplace_back(std::distance(fields.begin(), fields.find(field)), amplitude);
    }
  }
  PerWorker<Buffer<Complex>> rooms(execution);
  const auto count = std::ssize(fields);
  parallel_for(band_limit_ + 1, execution, [&](std::int64_t task, int worker) {
    const auto m = static_cast<int>(task);
    const View2<Complex> room(rooms.get(worker, (count + 1) * (band_limit_ + 1)), count + 1);
    const View2<Complex> sums = room.columns(0, band_limit_ + 1 - m);
    for (int i = 0; i < count; ++i) std::ranges::fill(sums[i], Complex{});
    draw_order(draws, m, sums, room[count]);
    for (int i = 0; const auto& field : fields) {
      const std::span<Complex> column = sums[i++];
      if (rounds && field.second.doubles() != nullptr) {
        auto* floats = reinterpret_cast<float*>(room[count].data());
        narrow(parts_of(column), floats);
        widen({floats, 2 * column.size()}, parts_of(column).data());
      }
      sink_of(field.second)(m, column);
    }
  });
}

AlmSource gaussian_field(const DrawKey& key, Stream stream, std::vector<double> rms) {
  return [=, rms = std::move(rms)](int m, std::span<Complex> column) {
    const std::int64_t count = std::max<std::int64_t>(std::ssize(rms) - m, 0);
    mode_gaussians(key, stream, m, m, column.first(count));
    for (std::int64_t i = 0; i < count; ++i) column[i] *= rms[m + i];
    std::fill(column.begin() + count, column.end(), Complex{});
  };
}

}  // namespace spinlens
