#include "core/engine/pass.hpp"

#include <fmt/format.h>

#include <stdexcept>

#include <spinlens/core/parallel.hpp>

#include "core/cpu/delta/reference/matrix_pass.hpp"
#include "core/engine/gpu_tables.hpp"

namespace spinlens {
namespace {

// Null for the recursion in degree, which never forms a matrix.
std::unique_ptr<DeltaMatrices> whole_matrices(const PassPlan& pass, const Execution& execution) {
  if (pass.recursion == Recursion::degree) return nullptr;
  if (pass.recursion == Recursion::risbo) return risbo_matrices(pass.lmax);
  if (pass.recursion == Recursion::trapani) return trapani_matrices(pass.lmax);
  if (pass.table.lmax() < 0)
    return tabulated_matrices(DeltaTable(pass.lmax, stage(execution, 0, 0)));
  if (pass.table.lmax() < pass.lmax) {
    throw std::invalid_argument(
        fmt::format("the table of Delta ends at lmax {}, but the transform needs {}",
                    pass.table.lmax(), pass.lmax));
  }
  return tabulated_matrices(pass.table);
}

std::vector<int> unsigned_spins(std::span<const int> spins) {
  std::vector<int> result;
  for (const int spin : spins) result.push_back(std::abs(spin));
  return result;
}

// Negates the imaginary part of each field of negative spin.
void conjugate_negative_spins(std::span<const int> spins, const TorusBlock& block) {
  int end = 0;
  for (const int spin : spins) {
    end += component_count(spin);
    for (int i = 0; spin < 0 && i < block.orders; ++i) {
      for (Complex& value : block.column(end - 1, block.first_order + i)) value = -value;
    }
  }
}

}  // namespace

void run_pass(const PassPlan& pass, std::span<const int> spins, std::span<const AlmSource> sources,
              const TorusCallback& consume, const Execution& execution) {
  const auto read = [&](int c, int m, std::span<Complex> column) { sources[c](m, column); };
  const auto take = [&](const TorusBlock& block, int worker) {
    conjugate_negative_spins(spins, block);
    consume(block, worker);
  };
  if (const auto whole = whole_matrices(pass, execution)) {
    matrix_synthesis_pass(*whole, pass.lmax, unsigned_spins(spins), read, take, execution);
  } else {
    synthesis_pass(pass, unsigned_spins(spins), read, take, execution);
  }
}

void run_adjoint_pass(const PassPlan& pass, std::span<const int> spins,
                      const TorusCallback& produce, std::span<const AlmSink> sinks,
                      const Execution& execution) {
  const auto give = [&](const TorusBlock& block, int worker) {
    produce(block, worker);
    conjugate_negative_spins(spins, block);
  };
  if (pass.device == Device::gpu) {
    return gpu::analyze_torus(pass.lmax, unsigned_spins(spins), give, sinks, execution);
  }
  const auto write = [&](int c, int m, std::span<Complex> column) { sinks[c](m, column); };
  if (const auto whole = whole_matrices(pass, execution)) {
    matrix_adjoint_pass(*whole, pass.lmax, unsigned_spins(spins), give, write, execution);
  } else {
    adjoint_pass(pass, unsigned_spins(spins), give, write, execution);
  }
}

}  // namespace spinlens
