#include "lensing/remap/sky_synthesis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "core/base/finite.hpp"
#include "core/base/parallel.hpp"
#include "core/delta/gradient.hpp"

namespace spinlens {
namespace {

struct NamedAlm {
  const char* name;
  AlmView alm;
};

// One component of the pass: a field's coefficients times a function of l.
struct PassInput {
  NamedAlm field;
  std::vector<double> filter;

  void read(int m, std::span<Complex> out) const {
    const int count = std::max(field.alm.lmax() + 1 - m, 0);
    std::fill(out.begin() + count, out.end(), Complex{});
    if (count == 0) return;
    const Complex* in = &field.alm(m, m);
    bool finite = true;
    for (int i = 0; i < count; ++i) {
      out[i] = in[i] * filter[m + i];
      finite &= std::isfinite(out[i].real() + out[i].imag()) & !is_unseen(in[i].real());
    }
    for (int i = 0; i < count && !finite; ++i) {
      if (std::isfinite(out[i].real() + out[i].imag()) && !is_unseen(in[i].real())) continue;
      // What the field lacks may be undefined, as a potential's monopole from 2 kappa / (l (l +
      // 1)).
      out[i] = 0;
      if (filter[m + i] == 0) continue;
      throw std::invalid_argument(fmt::format(
          "the {} coefficient at l = {}, m = {} is {}{:+}i, which is not a usable number",
          field.name, m + i, m, in[i].real(), in[i].imag()));
    }
    // As in healpy, an imaginary part at m = 0 is no part of a real field.
    if (m == 0) {
      for (Complex& value : out) value.imag(0);
    }
  }
};

// Where a field's components go. Potentials are one or two scalars that become a pair.
struct PassOutput {
  int first_input;
  int inputs;
  bool potentials;
  FieldTables* fields;
  int first_component;
};

struct StoreScratch {
  Buffer<Complex> fft;
  std::vector<Complex> eastward;
};

class SkyPass {
 public:
  explicit SkyPass(int lmax) : lmax_(lmax) {}

  // The scalar filter(l) a, or the pair filter(l) (a, b) of a spin above 0.
  template <class Filter>
  void add(int spin, const NamedAlm& a, const NamedAlm& b, const Filter& filter,
           FieldTables* fields, int first_component) {
    outputs_.push_back({input_count(), component_count(spin), false, fields, first_component});
    spins_.push_back(spin);
    add_input(a, spin, filter);
    if (spin != 0) add_input(b, spin, filter);
  }

  // The gradient of phi, plus that of the curl potential turned by a right angle.
  void add_deflection(const NamedAlm& phi, const NamedAlm& curl, FieldTables* fields) {
    const int scalars = curl.alm.empty() ? 1 : 2;
    outputs_.push_back({input_count(), scalars, true, fields, 0});
    spins_.insert(spins_.end(), scalars, 0);
    add_input(phi, 1, [](double) { return 1.0; });
    if (scalars == 2) add_input(curl, 1, [](double) { return 1.0; });
  }

  void run(const Execution& execution) const {
    PerWorker<StoreScratch> scratch(execution);
    synthesis_pass(
        lmax_, spins_, [&](int c, int m, std::span<Complex> out) { inputs_[c].read(m, out); },
        [&](const TorusBlock& block, int worker) {
          for (const PassOutput& output : outputs_) {
            for (int i = 0; i < block.orders; i += kOrdersPerLine) {
              store(output, block, block.first_order + i, scratch.get(worker));
            }
          }
        },
        execution);
  }

 private:
  [[nodiscard]] int input_count() const { return static_cast<int>(inputs_.size()); }

  template <class Filter>
  void add_input(const NamedAlm& field, int lmin, const Filter& filter) {
    std::vector<double> factors(lmax_ + 1);
    for (int l = lmin; l <= lmax_; ++l) factors[l] = filter(static_cast<double>(l));
    inputs_.push_back({field, std::move(factors)});
  }

  void store(const PassOutput& output, const TorusBlock& block, int first_order,
             StoreScratch& scratch) const {
    std::array<LineColumns, 2> columns{};
    for (int i = 0; i < output.inputs; ++i) {
      columns[i] = line_of(block, output.first_input + i, first_order);
    }
    if (output.potentials) {
      const std::size_t length = lmax_ + 1;
      scratch.eastward.resize((kOrdersPerLine + 1) * length);
      for (int i = 0, m = first_order; i < kOrdersPerLine && m <= lmax_; ++i, ++m) {
        const auto south = block.column(output.first_input, m);
        const auto east = std::span(scratch.eastward).subspan(i * length, length);
        take_gradient(m, south, east);
        columns[1][i] = east.data();
        if (output.inputs == 1) continue;
        const auto curl_south = block.column(output.first_input + 1, m);
        const auto curl_east = std::span(scratch.eastward).last(length);
        take_gradient(m, curl_south, curl_east);
        for (std::size_t k = 0; k < length; ++k) {
          south[k] -= curl_east[k];
          east[k] += curl_south[k];
        }
      }
    }
    for (int i = 0; i < 2 && columns[i][0] != nullptr; ++i) {
      output.fields->store(output.first_component + i, first_order, columns[i], scratch.fft);
    }
  }

  int lmax_;
  std::vector<int> spins_;
  std::vector<PassInput> inputs_;
  std::vector<PassOutput> outputs_;
};

}  // namespace

void synthesize_sky(const Sky& sky, int lmax, Method method, const SkyFields& fields,
                    const Execution& execution) {
  const NamedAlm t{"T", sky.cmb.t};
  const NamedAlm e{"E", sky.cmb.e};
  const NamedAlm b{"B", sky.cmb.b};
  const NamedAlm phi{"phi", sky.phi};
  const NamedAlm curl{"curl", sky.curl};
  const NamedAlm zero{"zero", {}};
  const auto one = [](double) { return 1.0; };
  const auto root = [](double l) { return std::sqrt(l * (l + 1)); };

  SkyPass pass(lmax);
  if (fields.cmb != nullptr) pass.add(0, t, zero, one, fields.cmb, 0);
  if (fields.cmb != nullptr && fields.cmb->components() == 3) {
    pass.add(2, e, b, one, fields.cmb, 1);
  }
  if (fields.deflection != nullptr) {
    // Exact sums keep every order at the poles, which take_gradient does not allow.
    if (method == Method::direct) {
      pass.add(1, phi, curl, root, fields.deflection, 0);
    } else {
      pass.add_deflection(phi, curl, fields.deflection);
    }
  }
  if (fields.kappa != nullptr) {
    const auto filter = [](double l) { return l * (l + 1) / 2; };
    pass.add(0, phi, zero, filter, fields.kappa, 0);
  }
  if (fields.gradients != nullptr) {
    const auto filter = [&](double l) { return -root(l); };
    pass.add(1, t, zero, filter, fields.gradients, 0);
  }
  if (fields.gradients != nullptr && fields.gradients->components() == 6) {
    const auto up = [](double l) { return std::sqrt((l - 2) * (l + 3)); };
    const auto down = [](double l) { return -std::sqrt((l + 2) * (l - 1)); };
    pass.add(3, e, b, up, fields.gradients, 2);
    pass.add(1, e, b, down, fields.gradients, 4);
  }
  pass.run(execution);
}

}  // namespace spinlens
