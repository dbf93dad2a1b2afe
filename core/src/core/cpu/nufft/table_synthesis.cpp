#include "core/cpu/nufft/table_synthesis.hpp"

#include <algorithm>
#include <stdexcept>

#include "core/cpu/delta/gradient.hpp"

namespace spinlens {

struct TableSynthesis::Scratch {
  Buffer<Complex> fft;
  Buffer<Complex> eastward;  // The columns of a line, and one more
};

void TableSynthesis::add(FieldTables& tables, int spin, const NamedAlm& a, const NamedAlm& b,
                         const Filter& filter) {
  add_sum(tables, spin, filtered(a, spin, filter), filtered(b, spin, filter));
}

void TableSynthesis::add_sum(FieldTables& tables, int spin, Sum a, Sum b) {
  add_output(tables, component_count(spin), component_count(spin), false);
  spins_.push_back(spin);
  inputs_.push_back(std::move(a));
  if (spin != 0) inputs_.push_back(std::move(b));
}

void TableSynthesis::add_gradient_of_sum(FieldTables& tables, Sum scalar) {
  add_output(tables, 2, 1, true);
  spins_.push_back(0);
  inputs_.push_back(std::move(scalar));
}

void TableSynthesis::add_gradient(FieldTables& tables, const NamedAlm& phi, const NamedAlm& curl) {
  const int scalars = curl.alm.empty() ? 1 : 2;
  if (scalars == 2 && !tables.holds_curl()) throw std::logic_error("no curl was planned for");
  add_output(tables, 2, scalars, true);
  for (int i = 0; i < scalars; ++i) {
    spins_.push_back(0);
    inputs_.push_back(filtered(i == 0 ? phi : curl, 1, [](double) { return 1.0; }));
  }
}

void TableSynthesis::add_output(FieldTables& tables, int components, int inputs, bool is_gradient) {
  int first_component = 0;
  for (const Output& output : outputs_) {
    if (output.tables == &tables) first_component += output.components;
  }
  outputs_.push_back({&tables, first_component, components, static_cast<int>(inputs_.size()),
                      inputs, is_gradient});
}

TableSynthesis::Sum TableSynthesis::filtered(const NamedAlm& field, int lmin,
                                             const Filter& filter) const {
  std::vector<double> factors(lmax_ + 1);
  for (int l = lmin; l <= lmax_; ++l) factors[l] = filter(l);
  return {{field.name, field.alm, std::move(factors)}};
}

void TableSynthesis::run(const Execution& execution) const {
  for (const Output& output : outputs_) output.tables->allocate(execution);
  PerWorker<Scratch> scratch(execution);
  synthesis_pass(
      lmax_, spins_,
      [&](int c, int m, std::span<Complex> column) { read_sum(inputs_[c], m, column); },
      [&](const TorusBlock& block, int worker) {
        for (const Output& output : outputs_) {
          for (int i = 0; i < block.orders; i += kOrdersPerLine) {
            store(output, block, block.first_order + i, scratch.get(worker));
          }
        }
      },
      execution, epsilon_);
}

std::size_t TableSynthesis::memory(int workers) const {
  std::size_t store = 0;
  for (const Output& output : outputs_) store = std::max(store, output.tables->store_memory());
  const std::size_t eastward = (kOrdersPerLine + 1) * sizeof(Complex) * (lmax_ + 1);
  return pass_memory(lmax_, spins_, workers, store + eastward);
}

void TableSynthesis::store(const Output& output, const TorusBlock& block, int first_order,
                           Scratch& scratch) const {
  std::array<LineColumns, 2> columns{};
  for (int i = 0; i < output.inputs; ++i) {
    columns[i] = line_of(block, output.first_input + i, first_order);
  }
  for (int i = 0; output.is_gradient && i < kOrdersPerLine && first_order + i <= lmax_; ++i) {
    const int m = first_order + i;
    scratch.eastward.reset((kOrdersPerLine + 1) * static_cast<std::size_t>(lmax_ + 1));
    const View2<Complex> eastward(scratch.eastward, kOrdersPerLine + 1);
    const auto south = block.column(output.first_input, m);
    take_gradient(m, south, eastward[i]);
    columns[1][i] = eastward[i].data();
    if (output.inputs == 1) continue;
    const auto curl_south = block.column(output.first_input + 1, m);
    take_gradient(m, curl_south, eastward[kOrdersPerLine]);
    for (int k = 0; k <= lmax_; ++k) {
      south[k] -= eastward[kOrdersPerLine][k];
      eastward[i][k] += curl_south[k];
    }
  }
  for (int i = 0; i < output.components; ++i) {
    output.tables->store(output.first_component + i, first_order, columns[i], scratch.fft);
  }
}

}  // namespace spinlens
